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
}

/// <summary>How to fit a model. The defaults suit most.</summary>
public sealed record FitOptions
{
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

    /// <summary>By group name, the column of that level's survey weights, each relative to the unit's parent.</summary>
    public IReadOnlyDictionary<string, string>? LevelWeights { get; init; }

    /// <summary>
    /// Whether standard errors are robust to clustering by the outermost level. If null, they are with level weights only.
    /// </summary>
    public bool? Robust { get; init; }

    /// <summary>By group name, the levels whose effects fall into latent classes. The others are normal.</summary>
    public IReadOnlyDictionary<string, ClassCount>? Classes { get; init; }

    /// <summary>
    /// How many starts a model with classes is searched from. If it is not set, there are at least 20, and more while they disagree.
    /// </summary>
    public int Starts { get => StatedStarts ?? 20; init => StatedStarts = value; }

    internal int? StatedStarts { get; init; }

    /// <summary>The seed of those starts.</summary>
    public int Seed { get; init; } = 1;

    internal Backends.Gpu.DeviceTuning DeviceTuning { get; init; } = Backends.Gpu.DeviceTuning.None;

    /// <summary>The coverage of confidence intervals.</summary>
    public double ConfidenceLevel { get; init; } = 0.95;

    /// <summary>Wald or profile-likelihood intervals.</summary>
    public IntervalMethod Intervals { get; init; }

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

    internal bool HasClasses => Classes is { Count: > 0 };

    internal bool IsRobust => Robust ?? LevelWeights is { Count: > 0 };

    internal Design.DesignOptions ForDesign(Family family, Table data) =>
        new(family.Model.Response, family.Name, Weights, LevelWeights, ThreadCount) { DeclaredLevels = data.DeclaredLevels };

    internal static double CheckLevel(double level) => level is > 0 and <= 1 - 1e-12 ? level
        : throw new GlmmException(FormattableString.Invariant($"The confidence level must be between 0 and 1, such as 0.95, not {level}."));

    internal void Validate(Family family)
    {
        if (Reml && (!family.Model.IsLinear || HasClasses))
            throw new GlmmException($"REML is for the gaussian family, not for {(HasClasses ? "latent classes" : family.Name)}.");
        CheckLevel(ConfidenceLevel);
        if (Intervals == IntervalMethod.Profile && (IsRobust || LevelWeights is { Count: > 0 }))
            throw new GlmmException("Profile intervals trust the likelihood, so they can't go with robust errors or level weights.");
        if (Threads is < 1 or > 4096)
            throw new GlmmException($"The number of threads must be from 1 to 4096, not {Threads}.");
        if (MaxIterations < 1)
            throw new GlmmException($"The limit on iterations must be at least 1, not {MaxIterations}.");
    }
}
