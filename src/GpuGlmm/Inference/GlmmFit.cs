namespace GpuGlmm;

/// <summary>A fitted model. It never changes.</summary>
public sealed partial record GlmmFit
{
    internal GlmmFit(Family family) => Family = family;

    /// <summary>The formula.</summary>
    public string Formula { get; internal init; } = "";

    /// <summary>The family and link.</summary>
    public Family Family { get; }

    /// <summary>Whether the search reached a maximum. If not, the figures are those of its last step.</summary>
    public bool Converged { get; internal init; }

    /// <summary>The search, one entry for each iteration.</summary>
    public IReadOnlyList<FitProgress> Trace { get; internal init; } = [];

    /// <summary>Rows in the fit.</summary>
    public long Observations { get; internal init; }

    /// <summary>Rows left out because a value was missing.</summary>
    public long IncompleteRows { get; internal init; }

    /// <summary>For each column with missing values, how many it has.</summary>
    public IReadOnlyDictionary<string, long> Missing { get; internal init; } = new Dictionary<string, long>();

    /// <summary>The number of free parameters.</summary>
    public int Parameters { get; internal init; }

    /// <summary>The log-likelihood with all its constants, without any prior.</summary>
    public double LogLikelihood { get; internal init; }

    /// <summary>The log-likelihood plus the log prior without its normalising constant. Null without a prior.</summary>
    public double? LogPosterior { get; internal init; }

    /// <summary>Whether the fit is by REML, so that <see cref="LogLikelihood"/> is the restricted one.</summary>
    public bool Reml { get; internal init; }

    /// <summary>Akaike's information criterion.</summary>
    public double Aic => 2 * Parameters - 2 * LogLikelihood;

    /// <summary>The Bayesian information criterion, counting rows.</summary>
    public double Bic => Math.Log(Observations) * Parameters - 2 * LogLikelihood;

    /// <summary>The fixed effects, in R's order.</summary>
    public IReadOnlyList<Coefficient> Fixed { get; internal init; } = [];

    /// <summary>The levels, from the innermost outwards.</summary>
    public IReadOnlyList<RandomLevel> Random { get; internal init; } = [];

    /// <summary>With latent classes, each model that was tried and how its starts fared.</summary>
    public IReadOnlyList<ClassCandidate> ClassCandidates { get; internal init; } = [];

    /// <summary>
    /// The SD of the response given the fixed effects, on the latent scale if there is a link: for a row whose covariates with random
    /// slopes are all 0, and for a row with each of them at 1.
    /// </summary>
    public IReadOnlyList<Coefficient> MarginalSds { get; internal init; } = [];

    /// <summary>
    /// The residual SD (Gaussian), the size k (negative binomial), the shape (gamma) or the precision (beta, beta-binomial). Null if it has
    /// a formula.
    /// </summary>
    public Coefficient? Dispersion { get; internal init; }

    /// <summary>The coefficients of <see cref="FitOptions.DispersionFormula"/>, on the scale of the dispersion's log.</summary>
    public IReadOnlyList<Coefficient> LogDispersion { get; internal init; } = [];

    /// <summary>
    /// The coefficients of <see cref="FitOptions.ZeroInflation"/> or <see cref="FitOptions.Hurdle"/>, on the scale of a zero's log odds.
    /// </summary>
    public IReadOnlyList<Coefficient> Zero { get; internal init; } = [];

    /// <summary>The thresholds between ordered categories.</summary>
    public IReadOnlyList<Coefficient> Thresholds { get; internal init; } = [];

    /// <summary>Whether the standard errors are cluster-robust.</summary>
    public bool Robust { get; internal init; }

    /// <summary>The quadrature rule and its error.</summary>
    public QuadratureSummary Quadrature { get; internal init; } = new();

    /// <summary>What did the work.</summary>
    public string Device { get; internal init; } = "";

    /// <summary>The time spent reading the data.</summary>
    public TimeSpan ReadTime { get; internal init; }

    /// <summary>The time spent on everything after reading, standard errors included.</summary>
    public TimeSpan FitTime { get; internal init; }

    /// <summary>What to know before trusting the fit.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; internal init; } = [];

    /// <summary>How many times the likelihood or an information matrix was computed over all the data.</summary>
    internal int Evaluations { get; init; }
}
