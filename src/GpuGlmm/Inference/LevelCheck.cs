using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>The state of one level's covariance.</summary>
/// <param name="Singular">Whether it is on the boundary.</param>
/// <param name="Flat">Whether the data leave it undetermined.</param>
/// <param name="Zero">For each effect, whether its variance is zero.</param>
internal sealed record LevelDiagnosis(bool Singular, bool Flat, bool[] Zero);

/// <summary>Tells a covariance on the boundary from one that is undetermined or has no finite maximum.</summary>
internal sealed class LevelCheck(Estimate estimate, Identification identification, bool separated)
{
    /// <summary>A factor's entry is zero if it is below this share of a large effect, and its z² is below the second value.</summary>
    private const double NegligibleEffect = 0.01, NegligibleEvidence = 1e-3;

    /// <summary>With this standard error of its logarithm, an SD is not known to within a factor of 50.</summary>
    private const double WidestLogError = 2;

    /// <summary>
    /// About the error of a rule at a vast SD. Doubling an SD costs 0.3 where a single unit has two outcomes, and more with more.
    /// </summary>
    private const double NoLoss = 0.1;

    private readonly FitProblem problem = estimate.Problem;

    /// <summary>
    /// The size of a large effect at a level. In the response's own units it is the largest of what varies there and below.
    /// </summary>
    public static double EffectScale(Estimate estimate, int level)
    {
        ParameterMap parameters = estimate.Problem.Parameters;
        double scale = parameters.Auxiliary.Values(estimate.X.AsSpan(parameters.AuxiliaryRange)).FirstOrDefault();
        for (int l = 0; l <= level; l++)
        {
            foreach (double entry in estimate.X.AsSpan(parameters.LevelRange(l))[..parameters.Levels[l].Entries.Count])
                scale = Math.Max(scale, Math.Abs(entry));
        }

        return parameters.Family.EffectScale(scale, estimate.Problem.Facts.Mean);
    }

    /// <summary>
    /// Whether a level's variance has no maximum within reach. A vast SD alone is no evidence: the search must have followed it past the
    /// largest that can be integrated, or found the likelihood level out there, or else no unit may have two outcomes.
    /// </summary>
    public bool IsUnbounded(int l) => !separated && problem.Parameters.IsRunaway(estimate.X, l, ParameterMap.VastSd)
        && (problem.Parameters.IsRunaway(estimate.X, l, ParameterMap.LargestSd)
            || identification.Flat.AsSpan(problem.Parameters.LevelRange(l)).Contains(true) || UnitResponses.AreConstant(problem)
            || IsAsHighTwiceAsFar());

    /// <param name="l">The level.</param>
    /// <param name="confounding">Why the layout cannot determine its covariance, or null.</param>
    /// <param name="warnings">Told of what is wrong.</param>
    public LevelDiagnosis Run(int l, string? confounding, List<FitWarning> warnings)
    {
        LevelParameters level = problem.Parameters.Levels[l];
        LevelSpec spec = problem.Spec.Levels[l];
        Range range = problem.Parameters.LevelRange(l);
        if (level.Classes is > 0 and int classes)
            return new LevelDiagnosis(
                classes <= 2, identification.Flat.AsSpan(range).Contains(true), Array.ConvertAll(spec.Terms, _ => classes == 1));

        if (confounding is not null)
        {
            warnings.Add(new FitWarning("unidentified", confounding));
            return new LevelDiagnosis(false, true, new bool[spec.Terms.Length]);
        }

        if (IsUnbounded(l))
        {
            warnings.Add(new FitWarning("separation", $"The variance of {spec.Group} grows without limit, because the response hardly "
                + "varies within its units. Analyse the units as single observations, or remove the level."));
            return new LevelDiagnosis(false, true, new bool[spec.Terms.Length]);
        }

        double[] x = [.. estimate.X];
        bool singular = false;
        for (int e = 0, i = range.Start.Value; e < level.Entries.Count; e++, i++)
        {
            if (Math.Abs(x[i]) < NegligibleEffect * EffectScale(estimate, l)
                && x[i] * x[i] * Math.Abs(estimate.Information[i][i]) < NegligibleEvidence)
                (x[i], singular) = (0, singular || level.Entries[e].Row == level.Entries[e].Column);
        }

        bool[] zero = Array.ConvertAll(new UserScale(problem.Spec, problem.Parameters).Sds(l, x), sd => singular && sd == 0);
        bool flat = !singular && identification.Flat.AsSpan(range).Contains(true);
        string[] zeros = [.. spec.Terms.Where((_, j) => zero[j])];
        if (separated && estimate.LogLikelihood > Separation.PerfectFit)
            return new LevelDiagnosis(false, true, new bool[spec.Terms.Length]);
        if (singular)
        {
            string what = zeros.Length > 0 ? $"The variance of {string.Join(" and ", zeros)} in {spec.Group} is estimated as zero"
                : spec.Terms.Length == 2 ? $"The correlation of {spec.Terms[0]} and {spec.Terms[1]} in {spec.Group} is estimated as 1 or -1"
                : $"The covariance of {string.Join(", ", spec.Terms)} in {spec.Group} is singular: one effect is a combination of the "
                    + "others";
            warnings.Add(new FitWarning("boundary", $"{what}. Simplify the term, or keep it off the boundary with {OptionName.Prior}."));
        }
        else if (flat && estimate.Converged && !separated)
        {
            warnings.Add(new FitWarning("unidentified", $"The data do not determine the variance of {string.Join(", ", spec.Terms)} in "
                + $"{spec.Group}: other values fit equally well. Remove the term, or a level that has the same units."));
        }
        else if (problem.Prior is not null && estimate.Converged && RunsAway(l))
        {
            warnings.Add(new FitWarning("unidentified", $"{spec.Group} has too few units to hold its variance against the prior, which "
                + $"favours large values. Give a plausible SD with {OptionName.PriorSd}."));
        }

        return new LevelDiagnosis(singular, flat, zero);
    }

    /// <summary>
    /// Whether the whole linear predictor can be doubled at no loss. The search then stopped on a ripple of the rule, not at a maximum.
    /// </summary>
    private bool IsAsHighTwiceAsFar()
    {
        double[] x = Dense.Scale(estimate.X, 2);
        Range own = problem.Parameters.AuxiliaryRange;
        problem.Parameters.Auxiliary.ForDoubledPredictor(estimate.X[own]).CopyTo(x.AsSpan(own));
        return estimate.Objective.Evaluate([x], move: false)[0].Value > (estimate.LogPosterior ?? estimate.LogLikelihood) - NoLoss;
    }

    /// <summary>Whether an SD is large, and yet its logarithm has a standard error above <see cref="WidestLogError"/>.</summary>
    private bool RunsAway(int l)
    {
        int first = problem.Parameters.LevelRange(l).Start.Value;
        return problem.Parameters.Levels[l].Entries.Where((entry, e) => entry.Row == entry.Column
            && Math.Abs(estimate.X[first + e]) is double size && size > EffectScale(estimate, l) / 2
            && size * size * estimate.Information[first + e][first + e] < 1 / (WidestLogError * WidestLogError)).Any();
    }
}
