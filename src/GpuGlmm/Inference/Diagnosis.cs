using System.Globalization;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Inference;

/// <summary>What is wrong with a fit, if anything: its warnings, and the quantities that have no standard error.</summary>
internal sealed class Diagnosis
{
    /// <summary>Quadrature matters once it moves an estimate by this many standard errors, or the log-likelihood by this much.</summary>
    private const double NotableShift = 0.1, NotableError = 0.5;

    private const int FewestClusters = 10;

    private readonly FitProblem problem;
    private readonly Estimate estimate;

    /// <summary>Separation leaves other parameters undetermined too, and is then the one cause to name.</summary>
    private readonly bool separated;

    public Diagnosis(FitProblem problem, Estimate estimate)
    {
        (this.problem, this.estimate) = (problem, estimate);
        ParameterMap parameters = problem.Parameters;
        double[] sizes = new double[parameters.Count];
        for (int i = 0, l = 0; i < sizes.Length; i++)
        {
            while (l < parameters.Levels.Length && i >= parameters.LevelRange(l).End.Value)
                l++;
            sizes[i] = i < parameters.AuxiliaryRange.End.Value
                ? 1
                : Math.Max(LevelCheck.EffectScale(problem, estimate, l), Math.Abs(estimate.X[i]));
        }

        foreach ((_, ClassLevel level, Range range) in parameters.ClassLevels())
            sizes.AsSpan(range)[level.Entries.Count..].Fill(1);
        Identification = Identification.Of(estimate.Information, parameters.Fixed, sizes);

        string[] separatedTerms = Separation.Coefficients(problem, estimate, Identification.Covariance);
        separated = separatedTerms.Length > 0;
        var check = new LevelCheck(problem, estimate, Identification, separated);
        bool runaway = Enumerable.Range(0, parameters.Levels.Length).Any(check.IsUnbounded);
        if (!estimate.Converged)
        {
            Warnings.Add(new FitWarning("convergence", "The search stopped before it reached a maximum, so these are not estimates to "
                + "report. " + (runaway ? "More iterations would not help."
                : $"Allow more iterations with {OptionName.MaxIterations}, or simplify the model.")));
        }

        if (separated)
            Warnings.Add(Separation.Warning(separatedTerms));

        var confounding = new Confounding(problem);
        Levels = new LevelDiagnosis[parameters.Levels.Length];
        for (int l = 0; l < Levels.Length; l++)
            Levels[l] = check.Run(l, confounding.Reasons[l], Warnings);
        AuxiliaryFlat = Identification.Flat.AsSpan(parameters.AuxiliaryRange).Contains(true)
            || (confounding.OfRows && parameters.Family.IsLinear);
        CheckAuxiliary();
        if (!runaway)
            CheckQuadrature();
        CheckClusters();
    }

    public Identification Identification { get; }

    public LevelDiagnosis[] Levels { get; }

    public bool AuxiliaryFlat { get; }

    public List<FitWarning> Warnings { get; } = [];

    private void CheckAuxiliary()
    {
        ParameterMap parameters = problem.Parameters;
        if (!AuxiliaryFlat || !estimate.Converged || separated || Array.Exists(Levels, level => level.Flat))
            return;
        bool unbounded = parameters.Family.Response == ResponseKind.Count && estimate.X[parameters.Fixed] > 0;
        Warnings.Add(unbounded
            ? new FitWarning("boundary", $"The {parameters.Family.Dispersion} grows without limit: the counts vary no more than Poisson "
                + "counts. Use the poisson family.")
            : new FitWarning("unidentified",
                $"The data do not determine the {parameters.Family.Dispersion ?? "thresholds"}: other values fit equally well."));
    }

    /// <summary>The clusters' scores add up to zero, so a sandwich of G clusters has rank G - 1 at most.</summary>
    private void CheckClusters()
    {
        if (estimate.ScoreProducts is null || problem.Size.Units is not [.., long clusters]
            || (clusters >= FewestClusters && clusters > problem.Parameters.Fixed))
            return;
        Warnings.Add(new FitWarning("robust", $"The robust standard errors rest on only {clusters} clusters of "
            + $"{problem.Spec.Levels[^1].Group}, so they may be far too small."));
    }

    private void CheckQuadrature()
    {
        if (separated || estimate.Error is not { } error
            || (error.Complete && error.Shift <= NotableShift && error.LogLikelihood <= NotableError))
            return;
        string group = problem.Spec.Levels[Array.IndexOf(error.LevelShifts, error.LevelShifts.Max())].Group;
        string advice = problem.Options.Quadrature == QuadratureKind.Ordinary ? "Use adaptive quadrature."
            : problem.Options is { Points: null, LevelPoints: null } ? $"State more points for {group}, or simplify its effects."
            : $"Use {OptionName.AutoPoints}, or more points for {group}.";
        Warnings.Add(new FitWarning("quadrature", error.Complete
            ? string.Create(CultureInfo.InvariantCulture, $"The quadrature has not converged: a finer rule would move an estimate by up to "
                + $"{error.Shift:0.00} standard errors, and the log-likelihood by {error.LogLikelihood:0.00}. {advice}")
            : "There are too many random effects for any rule finer than Laplace's, so the error of that approximation is unknown."));
    }
}
