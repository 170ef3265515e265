using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Formulas;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.MeasurementError;

/// <summary>A predictor that is measured with error.</summary>
/// <param name="Name">Its coefficient's name.</param>
/// <param name="Column">Its place among the columns of X.</param>
/// <param name="Values">What was observed.</param>
/// <param name="Reliability">Given in place of the error variance, which is then estimated; otherwise null.</param>
internal sealed record NoisyPredictor(string Name, int Column, double[] Values, double? Reliability)
{
    public Moments Moments { get; } = Moments.Of(Values);

    public double Variance => Moments.Squares / Values.Length;

    /// <summary>How far a row's contribution to the estimated error variance is from that estimate.</summary>
    public double VarianceInfluence(int row) =>
        Reliability is { } share ? (1 - share) * ((Values[row] - Moments.Mean) * (Values[row] - Moments.Mean) - Variance) : 0;
}

/// <summary>The predictors with error, and the covariance of their errors on the user's scale.</summary>
internal sealed record KnownErrors(NoisyPredictor[] Predictors, double[][] Covariance)
{
    // Matrices in files are rounded.
    /// <summary>Users copy covariances to about six digits, so a matrix may miss symmetry or definiteness by this share.</summary>
    private const double Tolerance = 1e-6;

    public static KnownErrors Of(EivOptions options, Formula formula, ModelDesign design)
    {
        (string[] matrixNames, double[][] matrix) = options.ErrorCovariance is { } table ? Read(table) : ([], []);
        string[] names = [.. matrixNames, .. options.ErrorVariances?.Keys ?? [], .. options.Reliabilities?.Keys ?? []];
        if (names.Length == 0)
            throw new GlmmException("No measurement error is given. Give error variances, reliabilities or an error covariance matrix.");
        if (names.CountBy(name => name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
            throw new GlmmException($"The measurement error of {SafeText.Quote(twice)} is given twice.");

        NoisyPredictor[] predictors = Array.ConvertAll(names, name => Predictor(name, options, formula, design));
        double Variance(NoisyPredictor x) => x.Reliability is { } share ? (1 - share) * x.Variance : options.ErrorVariances![x.Name];
        double[][] covariance = Dense.Matrix(names.Length, names.Length, (i, j) =>
            Math.Max(i, j) < matrix.Length ? (matrix[i][j] + matrix[j][i]) / 2 : i == j ? Variance(predictors[i]) : 0);
        for (int i = 0; i < names.Length; i++)
        {
            if (!(covariance[i][i] >= 0 && double.IsFinite(covariance[i][i])))
                throw new GlmmException(
                    $"The error variance of {names[i]} must be zero or more, not {NumberLiteral.Spell(covariance[i][i])}.");
        }

        double[][] padded =
            Dense.Matrix(names.Length, names.Length, (i, j) => covariance[i][j] + (i == j ? Tolerance * covariance[i][i] + 1e-250 : 0));
        return Cholesky.Of(padded) is not null ? new KnownErrors(predictors, covariance) : throw new GlmmException(
            "The error covariance matrix is not positive semidefinite, so no errors can have it. Check that it holds covariances.");
    }

    private static NoisyPredictor Predictor(string name, EivOptions options, Formula formula, ModelDesign design)
    {
        DesignSpec spec = design.Spec;
        string[] numeric =
            [.. spec.Variables.Where(v => v is { Kind: ValueKind.Number, Levels: null, Column: null }).Select(v => v.Name)];
        Expression? variable = formula.Variables.FirstOrDefault(v => v.Text == name || (v is ColumnName column && column.Name == name));
        if (variable is null || !numeric.Contains(variable.Text))
        {
            throw new GlmmException($"{SafeText.Quote(name)} is not a numeric predictor of the formula, so it can't have an error."
                + Spelling.Suggestion(name, numeric));
        }

        string[] sources = Formula.ColumnsOf([variable]);
        bool Shares(params Expression[] others) => Formula.ColumnsOf(others).Any(sources.Contains);
        string? other = Array.Find(formula.Fixed.Terms, term => term.Label != variable.Text && Shares(term.Variables))?.Label
            ?? formula.Offsets.Append(formula.Response).FirstOrDefault(part => Shares(part))?.Text;
        if (other is not null)
        {
            throw new GlmmException($"The error of {variable} also enters {other}, where it is not additive and can't be corrected. "
                + $"Keep {variable} as a main effect only.");
        }

        CoefficientSpec coefficient = spec.Coefficients.Single(c => c.Name == variable.Text);
        if (coefficient.Aliased)
            throw new GlmmException($"{variable} is constant or a combination of earlier columns, so it can't have an error of its own.");
        double? reliability = options.Reliabilities?.TryGetValue(name, out double share) == true ? share : null;
        if (reliability is not (null or (> 0 and <= 1)))
            throw new GlmmException(
                $"The reliability of {variable} must be above 0 and at most 1, not {NumberLiteral.Spell(reliability.Value)}.");
        return new NoisyPredictor(
            name, coefficient.Column, design.Rows.Values[spec.Shape.Fixed[coefficient.Column].Value].Source, reliability);
    }

    /// <summary>A square table, perhaps after a first column that labels the rows.</summary>
    private static (string[] Names, double[][] Matrix) Read(Table table)
    {
        Frame frame = table.Load([.. table.ColumnNames.Select(name => new ColumnRequest(name))]);
        TextColumn? labels = frame.Columns is [TextColumn first, ..] ? first : null;
        string[] names = [.. table.ColumnNames.Skip(labels is null ? 0 : 1)];
        if (names.Length != frame.RowCount)
            throw new GlmmException(
                $"The error covariance matrix must be square, but has {frame.RowCount} rows and {names.Length} columns.");
        if (labels is not null && !labels.Codes.Select(code => code < 0 ? "" : labels.Labels[code]).SequenceEqual(names))
            throw new GlmmException($"The rows of the error covariance matrix must be in the order of its columns: {Factors.List(names)}.");
        double[][] matrix = Array.ConvertAll(names, new ColumnSource(frame).Numbers);
        for (int i = 0; i < names.Length; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                if (!(Math.Abs(matrix[i][j] - matrix[j][i]) <= Tolerance * Math.Sqrt(Math.Abs(matrix[i][i] * matrix[j][j]))))
                    throw new GlmmException(
                        $"The error covariance matrix must be complete and symmetric, but is not at {names[i]}, {names[j]}.");
            }
        }

        return (names, matrix);
    }
}
