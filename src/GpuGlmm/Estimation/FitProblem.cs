using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Estimation.Priors;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>What is known of the data as a whole, wherever its rows are held.</summary>
/// <param name="Rows">Rows in the fit.</param>
/// <param name="Units">Units at each level, in the order of the levels.</param>
/// <param name="HasOffset">Whether the rows have offsets.</param>
/// <param name="UnitWeights">Whether every row has weight 1 and one trial.</param>
internal sealed record DataSize(long Rows, long[] Units, bool HasOffset, bool UnitWeights)
{
    public static DataSize Of(ModelRows rows) => new(
        rows.Count,
        Array.ConvertAll(rows.Levels, level => (long)level.Count),
        rows.Offset is not null,
        rows.Weight is null && (rows.Trials is null || !rows.Trials.AsSpan().ContainsAnyExcept(1)));

    /// <summary>The size of two parts of whole outermost clusters together.</summary>
    public static DataSize Merge(DataSize a, DataSize b) =>
        new(a.Rows + b.Rows, [.. a.Units.Zip(b.Units, (x, y) => x + y)], a.HasOffset || b.HasOffset, a.UnitWeights && b.UnitWeights);
}

/// <summary>A model with its data on a backend: all that the estimators and the inference after them need.</summary>
/// <param name="Spec">The design.</param>
/// <param name="Size">The size of the whole data.</param>
/// <param name="Parameters">The layout of ψ.</param>
/// <param name="Options">The user's options.</param>
/// <param name="Likelihood">The likelihood under any rule, on the executor that holds the data.</param>
/// <param name="Facts">Summaries of the whole data.</param>
/// <param name="Prior">The prior, if there is one.</param>
internal sealed record FitProblem(
    DesignSpec Spec, DataSize Size, ParameterMap Parameters, FitOptions Options, Likelihood Likelihood, DataFacts Facts,
    CovariancePrior? Prior)
{
    /// <summary>
    /// What a mode search leaves undone depends on a unit's neighbours in its batch, and differences of gradients magnify it. Among this
    /// few rows it does not average out, so that standard errors would depend on the batches, and so on the ranks, in their eighth digit.
    /// </summary>
    private const int FewRows = 20_000;

    public Executor Executor => Likelihood.Executor;

    /// <summary>
    /// The mean outermost weight. Every tolerance of the search is in units of the log-likelihood, so the weights are divided by their
    /// mean until the results are assembled, and a common factor changes no step.
    /// </summary>
    public double WeightScale => Likelihood.WeightScale;

    /// <summary>The size of a large effect on η, before anything has been estimated.</summary>
    public double EffectScale => Parameters.EffectScale(Facts);

    /// <summary>Summarises the data in one sweep.</summary>
    public static FitProblem Of(DesignSpec spec, DataSize size, ParameterMap parameters, FitOptions options, Executor executor)
    {
        int categories = parameters.Family.Response == ResponseKind.Ordered ? parameters.Auxiliary.Count + 1 : 0;
        DataFacts facts = DataFacts.Of(executor, spec.Shape, categories);

        // A prior, and REML's loss of degrees of freedom, count against the weights as they are. A plain GLM's weights hold its trials.
        double scale = options.Reml || options.Prior is not null || spec.Shape.IsCrossed ? 1
            : size.Units is [.., long clusters] ? facts.Units[^1] / clusters : Math.Min(facts.Weight / size.Rows, 1);
        var likelihood = new Likelihood(parameters.KernelModel(size.HasOffset, size.UnitWeights, parameters.EffectScale(facts)), executor)
        {
            ModeTolerance = size.Rows <= FewRows ? JointMode.FineTolerance : JointMode.Tolerance,
            WeightScale = scale,
        };
        long[] crossed = spec.CrossedUnits();
        size = size with { Units = [.. size.Units[..spec.Shape.Nested], .. crossed] };
        facts = facts with { Units = [.. facts.Units, .. crossed] };
        CovariancePrior? prior = options.Prior is { } given ? PriorPlan.Resolve(given, spec, parameters, facts) : null;
        return new FitProblem(spec, size, parameters, options, likelihood, facts.DividedBy(scale), prior);
    }

    /// <summary>The same problem, with all that is known of the whole data, on the batches of one part of it.</summary>
    public FitProblem On(Executor part) => this with { Likelihood = Likelihood.On(part) };

    /// <summary>A sum over all batches of terms that carry the weights.</summary>
    public double[] Sum(int length, BatchJob job) => Executor.Sum(length, WeightScale, job);
}
