namespace GpuGlmm;

/// <summary>Where the quadrature nodes lie.</summary>
public enum QuadratureKind
{
    /// <summary>Around each unit's posterior mode. One point is the Laplace approximation.</summary>
    Adaptive,

    /// <summary>At the same places for every unit. It needs many more points, and serves to reproduce published fits.</summary>
    Ordinary,
}

/// <summary>How the likelihood is maximised.</summary>
public enum Optimizer
{
    /// <summary>A few EM steps, then Newton-type steps.</summary>
    Auto,

    /// <summary>EM steps alone, to convergence.</summary>
    Em,

    /// <summary>Newton-type steps alone.</summary>
    Newton,
}

/// <summary>The arithmetic of a GPU.</summary>
public enum Precision
{
    /// <summary>Double precision throughout.</summary>
    Full,

    /// <summary>Single-precision row terms until near the maximum, then double precision.</summary>
    Mixed,
}

/// <summary>How confidence intervals are found.</summary>
public enum IntervalMethod
{
    /// <summary>From the standard errors, on the log scale for SDs and dispersions and the atanh scale for correlations.</summary>
    Wald,

    /// <summary>From the profile likelihood. Each limit costs a few refits.</summary>
    Profile,

    /// <summary>From the percentiles of a parametric bootstrap. Each replicate costs a refit.</summary>
    Bootstrap,
}

/// <summary>How survey weights below the outermost level are scaled within their parents, as by Stata's <c>pwscale</c>.</summary>
public enum WeightScaling
{
    /// <summary>They are used as they are.</summary>
    None,

    /// <summary>They sum to the number of rows or units in the parent.</summary>
    Size,

    /// <summary>They sum to the effective number, which is their sum squared over their sum of squares.</summary>
    Effective,
}

/// <summary>How to fit a model. The defaults suit most.</summary>
public sealed record FitOptions
{
    /// <summary>
    /// A formula such as <c>~ x</c> for the logit of the probability of a structural zero, in counts or in successes out of trials.
    /// </summary>
    public string? ZeroInflation { get; init; }

    /// <summary>
    /// A formula such as <c>~ x</c> for the logit of the probability of any zero. The family then describes the responses above zero.
    /// </summary>
    public string? Hurdle { get; init; }

    /// <summary>A formula such as <c>~ x</c> for the log of the family's dispersion.</summary>
    public string? DispersionFormula { get; init; }

    /// <summary>Adaptive or ordinary quadrature.</summary>
    public QuadratureKind Quadrature { get; init; }

    /// <summary>Points per random effect at every level. If null, they are raised until more would not move the estimates.</summary>
    public int? Points { get; init; }

    /// <summary>Points for particular levels, by group name. Other levels follow <see cref="Points"/>.</summary>
    public IReadOnlyDictionary<string, int>? LevelPoints { get; init; }

    /// <summary>Whether a Gaussian model is fitted by restricted maximum likelihood.</summary>
    public bool Reml { get; init; }

    /// <summary>A prior on the covariances of the random effects. With one, the fit is the posterior mode.</summary>
    public WishartPrior? Prior { get; init; }

    /// <summary>The optimiser.</summary>
    public Optimizer Optimizer { get; init; }

    /// <summary>An earlier fit of the same model, from whose estimates the search starts.</summary>
    internal GlmmFit? WarmStart { get; init; }

    /// <summary>That fit's ψ, on its internal scale.</summary>
    internal double[]? WarmEstimates => WarmStart?.Model.Estimates;

    /// <summary>The most iterations. If null, 500, or 5,000 for EM alone.</summary>
    public int? MaxIterations { get; init; }

    /// <summary><c>auto</c>, <c>cpu</c>, <c>cuda[:N]</c>, <c>opencl[:N]</c> or <c>ilgpu-cpu</c>; several with commas.</summary>
    public string Device { get; init; } = "auto";

    /// <summary>CPU threads. If null, one for each core. The result does not depend on it.</summary>
    public int? Threads { get; init; }

    /// <summary>The arithmetic of a GPU. The CPU always uses double precision.</summary>
    public Precision Precision { get; init; }

    /// <summary>
    /// The column of row weights. A row's likelihood is raised to its weight, so a weight of 3 stands for three such rows.
    /// </summary>
    public string? Weights { get; init; }

    /// <summary>The column of the rows' sampling weights, each relative to the row's unit. Standard errors are then robust.</summary>
    public string? SamplingWeights { get; init; }

    /// <summary>How the sampling weights of the rows and of inner levels are scaled.</summary>
    public WeightScaling WeightScaling { get; init; }

    /// <summary>The column of the strata that the outermost units were sampled from. Standard errors are then robust.</summary>
    public string? Strata { get; init; }

    /// <summary>By group name, the column of that level's survey weights, each relative to the unit's parent.</summary>
    public IReadOnlyDictionary<string, string>? LevelWeights { get; init; }

    /// <summary>
    /// Whether standard errors are robust to clustering by the outermost level. If null, they are for surveys only.
    /// </summary>
    public bool? Robust { get; init; }

    /// <summary>By group name, the levels whose effects fall into latent classes. The others are normal.</summary>
    public IReadOnlyDictionary<string, ClassCount>? Classes { get; init; }

    /// <summary>
    /// How many starts a model with classes is searched from. If it is not set, there are at least 20, and more while they disagree.
    /// </summary>
    public int Starts { get => StatedStarts ?? 20; init => StatedStarts = value; }

    internal int? StatedStarts { get; init; }

    /// <summary>The seed of those starts, of a bootstrap, and of the draws of crossed effects.</summary>
    public int Seed { get; init; } = 1;

    internal Backends.Gpu.DeviceTuning DeviceTuning { get; init; } = Backends.Gpu.DeviceTuning.None;

    internal FitTimings? Timings { get; init; }

    /// <summary>The coverage of confidence intervals.</summary>
    public double ConfidenceLevel { get; init; } = 0.95;

    /// <summary>Wald, profile-likelihood or bootstrap intervals.</summary>
    public IntervalMethod Intervals { get; init; }

    /// <summary>How many replicates bootstrap intervals rest on.</summary>
    public int Replicates { get; init; } = 1000;

    /// <summary>Whether the fixed effects of a Gaussian model get t and F tests, with Satterthwaite's degrees of freedom.</summary>
    public bool Satterthwaite { get; init; }

    /// <summary>What to work out besides the estimates. By default, what unit effects, predictions and comparisons need.</summary>
    public FitDetails Details { get; init; } = FitDetails.Effects | FitDetails.Fingerprint;

    /// <summary>
    /// A bound on the resident size of the whole process, in bytes. Rows that don't fit are streamed from a scratch file.
    /// What the process holds when the fit begins counts against it.
    /// </summary>
    public long? Memory { get; init; }

    /// <summary>The folder for that scratch file. If null, the system's temporary folder.</summary>
    public string? ScratchFolder { get; init; }

    /// <summary>Whether to share the clusters among the ranks of <see cref="GpuGlmm.Mpi"/>, all of which must make the same call.</summary>
    public bool Mpi { get; init; }

    /// <summary>A file that keeps the state of the search. If it exists, the fit resumes from it.</summary>
    public string? Checkpoint { get; init; }

    /// <summary>Bytes for data, in place of a bound, where a process has other work going on that must not count.</summary>
    internal double? DataRoom { get; init; }

    /// <summary>This rank's number among those on its machine, which picks its GPU. Null for a process that is alone.</summary>
    internal int? RankOnHost { get; init; }

    internal int ThreadCount => Threads ?? Environment.ProcessorCount;

    internal int IterationLimit => MaxIterations ?? (Optimizer == Optimizer.Em ? 5000 : 500);

    internal bool HasClasses => Classes is { Count: > 0 };

    internal bool IsRobust => Robust ?? IsSurvey;

    internal string? RowWeights => Weights ?? SamplingWeights;

    private bool IsSurvey => LevelWeights is { Count: > 0 } || (SamplingWeights ?? Strata) is not null;

    internal Design.DesignOptions ForDesign(Family family, Table data) =>
        new(family.Model.Response, family.Name, RowWeights, LevelWeights, ThreadCount)
        {
            DeclaredLevels = data.DeclaredLevels,
            CodingOf = data.CodingOf,
            Survey = IsSurvey ? new(SamplingWeights is not null, WeightScaling, Strata) : null,
        };

    internal static void CheckReplicates(int count)
    {
        if (count is < 2 or > 1_000_000)
            throw new GlmmException($"A bootstrap takes from 2 to a million replicates, not {count}.");
    }

    internal Formulas.FurtherTexts Further(Family family) =>
        Formulas.FurtherTexts.Of(family.Model, DispersionFormula, ZeroInflation, Hurdle);

    internal static double CheckLevel(double level) => level is > 0 and <= 1 - 1e-12 ? level
        : throw new GlmmException(FormattableString.Invariant($"The confidence level must be between 0 and 1, such as 0.95, not {level}."));

    internal void Validate(Family family)
    {
        if (Reml && (!family.Model.IsLinear || HasClasses))
        {
            string model = HasClasses ? "latent classes" : family.Name == "gaussian" ? $"its {family.Model.Link} link" : family.Name;
            throw new GlmmException($"REML is for the gaussian family, not for {model}.");
        }

        if (Satterthwaite && DispersionFormula is not null)
            throw new GlmmException("Satterthwaite's degrees of freedom need a constant residual SD, and so no dispersion formula.");
        if (Reml && DispersionFormula is not null)
            throw new GlmmException($"A model with a dispersion formula is fitted by maximum likelihood. Leave out {OptionName.Reml}.");
        ValidateSurvey();
        ValidateInference(family);
        if (Threads is < 1 or > 4096)
            throw new GlmmException($"The number of threads must be from 1 to 4096, not {Threads}.");
        if (MaxIterations < 1)
            throw new GlmmException($"The limit on iterations must be at least 1, not {MaxIterations}.");
    }

    private void ValidateSurvey()
    {
        if (Weights is not null && SamplingWeights is not null)
            throw new GlmmException($"The rows take either {OptionName.Weights} or {OptionName.SamplingWeights}, not both.");
        if (WeightScaling != WeightScaling.None && SamplingWeights is null && LevelWeights is not { Count: > 0 })
            throw new GlmmException($"{OptionName.WeightScaling} needs {OptionName.SamplingWeights} or {OptionName.LevelWeights}.");
        if ((SamplingWeights ?? Strata) is not null && !IsRobust)
            throw new GlmmException("Sampling weights and strata need robust standard errors.");
    }

    private void ValidateInference(Family family)
    {
        CheckLevel(ConfidenceLevel);
        if (Intervals != IntervalMethod.Wald && (IsRobust || IsSurvey))
            throw new GlmmException($"{Intervals} intervals trust the likelihood, so they can't go with robust errors or level weights.");
        if (Satterthwaite && (!family.HasNormalErrors || HasClasses || IsRobust))
        {
            throw new GlmmException("Satterthwaite's degrees of freedom are for gaussian models with normal effects, one residual SD and "
                + $"model-based standard errors. With few clusters, {OptionName.Bootstrap} suits any family.");
        }

        if (Intervals != IntervalMethod.Bootstrap)
            return;
        CheckReplicates(Replicates);
        if (Mpi || (Memory ?? DataRoom) is not null)
            throw new GlmmException($"A bootstrap keeps all rows in memory, so it can't go with {OptionName.Memory} or {OptionName.Mpi}.");
    }
}
