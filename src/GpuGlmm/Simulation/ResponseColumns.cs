using System.Globalization;
using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Simulation;

/// <summary>Draws the response, and lays it out in the columns that the left side of the formula names.</summary>
internal sealed class ResponseColumns
{
    /// <summary>More than any measurement has, and few enough to keep a file small.</summary>
    private const int SignificantDigits = 7;

    private readonly FamilyModel family;
    private readonly ZeroKind zeros;
    private readonly double[] auxiliary;
    private readonly CountRange trials = 1;
    private readonly string[]? categories;
    private readonly bool secondIsFailures;

    public ResponseColumns(Formula formula, FamilyModel family, SimulationOptions options)
    {
        (this.family, zeros, auxiliary, Names) = (family, formula.Zeros, Auxiliary(family, options), formula.ResponseColumns);
        Expression response = formula.Response;
        if (family.Response == ResponseKind.Binomial && response is FunctionCall { Function: "cbind", Children: [ColumnName yes, var no] })
        {
            Expression? total = no.Bare is Chain { Symbols: ["-"], Children: [var all, var less] } && less.Text == yes.Text ? all : null;
            secondIsFailures = total is null;
            trials = (total ?? no.Bare) switch
            {
                NumberLiteral { Value: var n } when total is not null && double.IsInteger(n) =>
                    options.Trials is null || options.Trials == (long)n
                    ? (long)n
                    : throw new GlmmException($"{response} fixes the trials. For others, write cbind({yes}, n - {yes})."),
                ColumnName when Names.Length == 2 =>
                    options.Trials
                        ?? throw new GlmmException($"{response} needs the number of trials, as in {OptionName.Trials.Set(10)}."),
                _ => throw Unsupported(response),
            };
            if (trials.Checked("The trials").Max > int.MaxValue)
                throw new GlmmException($"A row can have at most {int.MaxValue} trials.");
            return;
        }

        FactorCall call = FactorCall.Of(response);
        int count = family.Response == ResponseKind.Ordered ? auxiliary.Length + 1 : family.Response == ResponseKind.Binomial ? 2 : 0;
        if (call.Values is not ColumnName || call.Reference is not null || (count == 0 && call.Values != response))
            throw Unsupported(response);
        if (options.Trials is not null)
            throw new GlmmException($"Trials need the binomial family and a response such as cbind({Names[0]}, n - {Names[0]}).");
        if ((categories = call.Levels) is not null && categories.Length != count)
            throw new GlmmException($"{response} lists {categories.Length} categories, but the model has {count}.");
    }

    public string[] Names { get; }

    /// <summary>Whether values may need more decimals than the covariates have.</summary>
    public bool IsContinuous => family.IsContinuous;

    /// <summary>Draws each row, given its η and, where they have formulas, its log dispersion and its log odds of a zero.</summary>
    public Column[] Draw(double[] eta, double[]? logDispersion, double[]? logOdds, RandomStream random, Frame rows)
    {
        double[] values = new double[eta.Length], second = new double[Names.Length > 1 ? eta.Length : 0];
        for (int row = 0; row < eta.Length; row++)
        {
            int n = (int)random.NextCount(trials.Min, trials.Max);
            double dispersion = logDispersion is null ? auxiliary[0] : Math.Exp(logDispersion[row]);
            double y = new RowDistribution(family, dispersion, zeros, logOdds is null ? 0 : Logit.Cdf(logOdds[row]))
                .Draw(random, eta[row], n, auxiliary);
            if (!double.IsFinite(y))
            {
                throw new GlmmException($"The response is out of range in {rows.Locate(row)}, where the linear predictor is "
                    + $"{NumberLiteral.Spell(eta[row])}. Use less extreme coefficients, SDs or dispersion.");
            }

            values[row] = !IsContinuous || y == 0 ? y
                : Rounded(y, family.Response == ResponseKind.Real ? dispersion : family.Response == ResponseKind.Positive ? y
                    : Math.Min(y, 1 - y));
            if (second.Length > 0)
                second[row] = secondIsFailures ? n - y : n;
        }

        Column first = categories is not null ? new TextColumn(Names[0], Array.ConvertAll(values, y => (int)y), categories)
            : new NumericColumn(Names[0], family.Response == ResponseKind.Ordered ? Array.ConvertAll(values, y => y + 1) : values);
        return second.Length > 0 ? [first, new NumericColumn(Names[1], second)] : [first];
    }

    /// <summary>Keeps the digits that matter at this scale. That hides the last bit, in which machines' exp and log differ.</summary>
    private static double Rounded(double value, double scale)
    {
        int decimals = SignificantDigits - 1 - (int)Math.Floor(Math.Log10(scale));
        if (decimals <= 15)
            return Math.Round(value, Math.Max(0, decimals));
        int digits = Math.Clamp(decimals + (int)Math.Floor(Math.Log10(Math.Abs(value) + scale)), 0, 16);
        return double.Parse(value.ToString($"E{digits}", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);
    }

    private static double[] Auxiliary(FamilyModel family, SimulationOptions options)
    {
        if (family.Dispersion is null && options.Dispersion is not null)
            throw new GlmmException($"The {family.Name} family has no dispersion.");
        if (options.Dispersion is not null && options.DispersionFormula is not null)
            throw new GlmmException("Give the dispersion as one number or as a formula, not both.");
        if (family.Response != ResponseKind.Ordered)
        {
            if (options.Thresholds is not null)
                throw new GlmmException($"The {family.Name} family has no thresholds.");
            return options.Dispersion is null or (> 0 and < double.PositiveInfinity)
                ? [options.Dispersion ?? 1]
                : throw new GlmmException($"The dispersion ({family.Dispersion}) must be a finite number above zero.");
        }

        double[] thresholds = Parameters.Finite([.. options.Thresholds ?? []], "thresholds");
        return thresholds.Length > 0 && thresholds.Zip(thresholds[1..]).All(pair => pair.First < pair.Second)
            ? thresholds
            : throw new GlmmException($"The {family.Name} family needs rising thresholds, such as -1,0,1 ({OptionName.Thresholds}).");
    }

    private static GlmmException Unsupported(Expression response) => new($"The response {response} can't be simulated. Name a column, "
        + "or for the binomial family write cbind(yes, no), cbind(yes, n - yes) or cbind(yes, 7 - yes).");
}
