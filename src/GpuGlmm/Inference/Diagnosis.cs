using GpuGlmm.Estimation;

namespace GpuGlmm.Inference;

/// <summary>What is wrong with a fit, if anything.</summary>
/// <param name="Identification">The inverse of the information, and the parameters that it leaves undetermined.</param>
/// <param name="Levels">The state of each level's covariance.</param>
/// <param name="AuxiliaryFlat">Whether the dispersion or the thresholds are undetermined.</param>
/// <param name="Warnings">All that the user is told.</param>
internal sealed record Diagnosis(Identification Identification, LevelDiagnosis[] Levels, bool AuxiliaryFlat, List<FitWarning> Warnings)
{
    /// <summary>With fewer clusters a sandwich estimate is markedly too small, and very variable.</summary>
    private const int FewestClusters = 10;

    /// <inheritdoc cref="InflatedBinary.IsOnRidge"/>
    public bool OnRidge { get; private init; }

    public static Diagnosis Of(Estimate estimate)
    {
        FitProblem problem = estimate.Problem;
        ParameterMap parameters = problem.Parameters;
        var identification = Identification.Of(estimate.Information, parameters.Fixed, LargeChanges(estimate));

        // Separation leaves other parameters undetermined too, and is then the one cause to name.
        string[] separatedTerms = Separation.Coefficients(problem, estimate, identification.Covariance);
        bool separated = separatedTerms.Length > 0;
        var check = new LevelCheck(estimate, identification, separated);
        bool runaway = Enumerable.Range(0, parameters.Levels.Length).Any(check.IsUnbounded);
        var warnings = new List<FitWarning>();
        if (!estimate.Converged)
        {
            warnings.Add(new FitWarning("convergence", "The search stopped before it reached a maximum, so these are not estimates to "
                + "report. " + (runaway ? "More iterations would not help."
                : $"Allow more iterations with {OptionName.MaxIterations}, or simplify the model.")));
        }

        if (separated)
            warnings.Add(Separation.Warning(separatedTerms));
        var confounding = Confounding.Find(problem);
        LevelDiagnosis[] levels = [.. confounding.Reasons.Select((reason, l) => check.Run(l, reason, warnings))];
        bool auxiliaryFlat = identification.Flat.AsSpan(parameters.DispersionRange).Contains(true)
            || (confounding.OfRows && parameters.Family.Dispersion is not null && problem.Spec.Dispersion is null);
        if (auxiliaryFlat && estimate.Converged && !separated && !Array.Exists(levels, level => level.Flat))
            warnings.Add(FurtherWarnings.OfDispersion(estimate, identification.Flat[parameters.DispersionRange]));
        bool inflatedBinary = InflatedBinary.Is(problem);
        bool onRidge = inflatedBinary && InflatedBinary.IsOnRidge(estimate, identification);
        if (inflatedBinary)
            warnings.Add(InflatedBinary.Warning(onRidge));
        else if (identification.Flat.AsSpan(parameters.ZeroRange).Contains(true) && estimate.Converged)
            warnings.Add(FurtherWarnings.OfZeros(estimate, identification.Flat[parameters.ZeroRange]));
        if (!runaway && !separated)
            warnings.AddRange(estimate.AccuracyWarnings());

        // The clusters' scores add up to zero, so a sandwich of G clusters has rank G - 1 at most.
        if (estimate.ScoreProducts is not null && problem.Size.Units is [.., long clusters]
            && (clusters < FewestClusters || clusters <= parameters.Fixed))
        {
            warnings.Add(new FitWarning("robust", $"The robust standard errors rest on only {clusters} clusters of "
                + $"{problem.Spec.Levels[^1].Group}, so they may be far too small."));
        }

        return new Diagnosis(identification, levels, auxiliaryFlat, warnings) { OnRidge = onRidge };
    }

    /// <summary>For each parameter, the size of a large change in it. That is 1 for all but the entries of the levels' factors.</summary>
    private static double[] LargeChanges(Estimate estimate)
    {
        ParameterMap parameters = estimate.Problem.Parameters;
        double[] sizes = Array.ConvertAll(estimate.X, _ => 1.0);
        for (int l = 0; l < parameters.Levels.Length; l++)
        {
            for (int e = 0, i = parameters.LevelRange(l).Start.Value; e < parameters.Levels[l].Entries.Count; e++, i++)
                sizes[i] = Math.Max(LevelCheck.EffectScale(estimate, l), Math.Abs(estimate.X[i]));
        }

        return sizes;
    }
}
