using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using static GpuGlmm.Inference.Wald;

namespace GpuGlmm.Inference;

/// <summary>Turns an estimate into the result that users see: their names and units, with standard errors.</summary>
/// <param name="estimate">The estimate.</param>
/// <param name="diagnosis">What is wrong with it.</param>
/// <param name="covariance">The covariance of ψ behind the standard errors.</param>
internal sealed class FitAssembly(Estimate estimate, Diagnosis diagnosis, double[][] covariance)
{
    private readonly FitProblem problem = estimate.Problem;
    private readonly UserScale scale = new(estimate.Problem.Spec, estimate.Problem.Parameters);

    /// <param name="estimate">The estimate.</param>
    /// <param name="family">Its family.</param>
    /// <param name="strata">The number of strata, if the score products are stratified. They then hold their own corrections.</param>
    public static GlmmFit Build(Estimate estimate, Family family, int? strata = null)
    {
        FitProblem problem = estimate.Problem;
        var diagnosis = Diagnosis.Of(estimate);
        double[][] inverse = diagnosis.Identification.Covariance;
        double clusters = problem.Size.Units is [.., long outermost] ? outermost : problem.Size.Rows;
        (double[][] covariance, double factor) = estimate.ScoreProducts is { } products
            ? (Dense.Sandwich(inverse, products), strata is null ? clusters / (clusters - 1) : 1)
            : (inverse, 1 / problem.WeightScale);
        return new FitAssembly(estimate, diagnosis, Array.ConvertAll(covariance, row => Dense.Scale(row, factor))).Build(family, strata);
    }

    private GlmmFit Build(Family family, int? strata)
    {
        var model = FittedModel.Of(problem.Spec, problem.Parameters, estimate.X, covariance) with
        {
            Moments = new RowMoments(problem.Facts.WithoutZeros(problem.Spec.Shape.Zeros).Mean, problem.Facts.Random),
            CovarianceSlopes = problem.Options.Satterthwaite ? Satterthwaite.Slopes(estimate, covariance) : null,
        };
        DesignSpec spec = problem.Spec;
        Coefficient[] auxiliary = Auxiliary();
        bool ordered = family.Model.Response == ResponseKind.Ordered;
        double residual = VariancePartition.Residual(model, family.Model, model.Moments);
        double[][] fixedCovariance = model.FixedCovariance();
        if (diagnosis.OnRidge)
            Array.ForEach(fixedCovariance, row => Array.Fill(row, double.NaN));
        var fit = new GlmmFit(family)
        {
            Model = model,
            Formula = spec.Formula,
            Converged = estimate.Converged,
            Observations = problem.Size.Rows,
            Parameters = problem.Parameters.Count,
            LogLikelihood = problem.WeightScale * estimate.LogLikelihood,
            LogPosterior = estimate.LogPosterior,
            Reml = problem.Options.Reml,
            Fixed = Array.AsReadOnly(Fixed(fixedCovariance)),
            Random = Array.AsReadOnly(Levels(VariancePartition.Variances(model, model.Moments), residual)),
            Dispersion = ordered || spec.Dispersion is not null ? null : auxiliary.FirstOrDefault(),
            LogDispersion = Array.AsReadOnly(Further(spec.Dispersion, scale.LogDispersion, problem.Parameters.DispersionRange)),
            Zero = Array.AsReadOnly(Further(spec.Zero, scale.Zero, problem.Parameters.ZeroRange)),
            Thresholds = ordered ? Array.AsReadOnly(auxiliary) : [],
            Robust = estimate.ScoreProducts is not null,
            Strata = strata,
            Quadrature = new QuadratureSummary
            {
                Kind = problem.Options.Quadrature,
                Points = [.. estimate.Objective.Points],
                Error = Finite(problem.WeightScale * estimate.Error.LogLikelihood),
                Shift = Finite(estimate.Error.Shift),
                Crossed = estimate.Crossed,
            },
            Device = problem.Executor.Device,
            Warnings = [.. spec.Warnings(), .. diagnosis.Warnings],
            Evaluations = problem.Likelihood.Evaluations,
        };
        fit = Marginals.AddTo(fit, spec.Levels, l => scale.Covariance(l, estimate.X), residual);
        if (estimate.ClassModels is not null)
            fit = new ClassAssembly(problem, estimate, diagnosis).Apply(fit);
        return Wald.Apply(fit, problem.Options.ConfidenceLevel, fixedCovariance);
    }

    private Coefficient[] Fixed(double[][] spread)
    {
        double[] values = scale.Fixed(estimate.X);
        return Array.ConvertAll(problem.Spec.Coefficients, c => c.Aliased
            ? new Coefficient(c.Name, null, null)
            : new Coefficient(c.Name, Finite(values[c.Column]), Finite(Math.Sqrt(spread[c.Column][c.Column]))));
    }

    /// <summary>A further formula's coefficients. One that rests on an undetermined parameter has no standard error.</summary>
    private Coefficient[] Further(PredictorSpec? spec, Func<double[], double[]> values, Range range)
    {
        if (spec is null)
            return [];
        bool[] flat = FurtherWarnings.Undetermined(spec, diagnosis.Identification.Flat[range]);
        Coefficient[] kept = Derive(values, (c, value, se) => new Coefficient("", value, flat[c] || diagnosis.OnRidge ? null : se));
        return Array.ConvertAll(spec.Coefficients, c => c.Aliased
            ? new Coefficient(c.Name, null, null)
            : new Coefficient(c.Name, kept[c.Column].Estimate, kept[c.Column].StandardError));
    }

    private Coefficient[] Auxiliary()
    {
        string[]? categories = problem.Spec.Response.Categories;
        string? dispersion = problem.Parameters.Family.Dispersion;
        return Derive(scale.Auxiliary, (c, value, se) =>
            new Coefficient(dispersion ?? $"{categories![c]}|{categories[c + 1]}", value, diagnosis.AuxiliaryFlat ? null : se));
    }

    private RandomLevel[] Levels(double[] variances, double residual)
    {
        double total = variances.Sum() + residual;
        var levels = new RandomLevel[variances.Length];
        for (int l = 0; l < levels.Length; l++)
            levels[l] = Level(l) with { VarianceShare = variances[l] / total };
        return levels;
    }

    private RandomLevel Level(int l)
    {
        string[] terms = problem.Spec.Levels[l].Terms;
        int[] blocks = problem.Spec.Shape.Levels[l].Blocks;
        (bool singular, bool flat, bool[] zero) = diagnosis.Levels[l];
        (int Row, int Column)[] pairs = UserScale.Pairs(terms.Length);
        return new RandomLevel
        {
            Group = problem.Spec.Levels[l].Group,
            Units = problem.Size.Units[l],
            Sds = Array.AsReadOnly(
                Derive(x => scale.Sds(l, x), (j, sd, se) => new Coefficient(terms[j], zero[j] ? 0 : sd, zero[j] || flat ? null : se))),
            Correlations = Array.AsReadOnly(Derive(x => scale.Correlations(l, x), (n, value, se) =>
            {
                (int row, int column) = pairs[n];
                string name = $"{terms[column]}, {terms[row]}";
                return blocks[row] != blocks[column] ? new Coefficient(name, 0, null)
                    : zero[row] || zero[column] ? new Coefficient(name, null, null)
                    : new Coefficient(name, value, singular || flat ? null : se);
            })),
        };
    }

    private Coefficient[] Derive(Func<double[], double[]> quantities, Func<int, double?, double?, Coefficient> describe)
    {
        double[] values = quantities(estimate.X);
        var derived = new Coefficient[values.Length];
        double[][] spread = values.Length == 0 ? [] : UserScale.CovarianceOf(quantities, estimate.X, covariance);
        for (int i = 0; i < values.Length; i++)
            derived[i] = describe(i, Finite(values[i]), Finite(Math.Sqrt(spread[i][i])));
        return derived;
    }
}
