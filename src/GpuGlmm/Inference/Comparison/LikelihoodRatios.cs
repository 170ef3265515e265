using System.Globalization;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Compares fits: refuses those whose likelihoods are not of the same thing, and tests each against the next smaller one.
/// </summary>
internal static class LikelihoodRatios
{
    /// <summary>Errors of quadrature matter once they could move a statistic by this much.</summary>
    private const double NotableError = 0.5;

    /// <summary>A statistic below the tolerance of the search is zero.</summary>
    private const double SameMaximum = 1e-5;

    public static Comparison Compare(IReadOnlyList<GlmmFit> fits, IReadOnlyList<string>? names)
    {
        if (fits.Count < 2)
            throw new GlmmException("A comparison needs at least two models.");
        if (names is not null && names.Count != fits.Count)
            throw new GlmmException($"There are {fits.Count} models but {names.Count} names.");
        ComparedModel[] models =
            [.. fits.Select((fit, i) => new ComparedModel(names?[i] ?? $"model {i + 1}", fit)).OrderBy(m => m.Fit.Parameters)];
        var warnings = new List<FitWarning>();
        for (int i = 0; i < models.Length; i++)
        {
            if (models[i].Fit.Fingerprint is null)
                throw new GlmmException($"{models[i].Name} was fitted without FitDetails.Fingerprint, so its rows can't be checked.");
            if (!models[i].Fit.Converged)
                warnings.Add(new FitWarning("convergence", $"{models[i].Name} did not converge, so its log-likelihood is too low."));
            if (models[i].Fit.LogPosterior is not null)
                warnings.Add(new FitWarning("prior", $"{models[i].Name} is a posterior mode, so its log-likelihood is below the maximum."));
            for (int j = 0; j < i; j++)
                RequireComparable(models[j], models[i]);
            if (i > 0)
                models[i] = Test(models[i - 1], models[i], warnings);
        }

        return new Comparison(Array.AsReadOnly(models), warnings.AsReadOnly());
    }

    private static void RequireComparable(ComparedModel a, ComparedModel b)
    {
        static bool IsDensity(GlmmFit fit) => fit.Family.Model.IsContinuous;
        static bool HasMassAtZero(GlmmFit fit) => IsDensity(fit) && fit.Model.Spec.Zero is not null;
        string? reason = a.Fit.Observations != b.Fit.Observations
            ? $"they were fitted to different rows, {a.Fit.Observations} and {b.Fit.Observations}. "
                + "If values are missing, drop those rows first"
            : a.Fit.Fingerprint!.Difference(b.Fit.Fingerprint!) is { } what ? $"they were fitted to different rows, which differ in {what}"
            : IsDensity(a.Fit) != IsDensity(b.Fit) ? "one's likelihood is a density and the other's a probability"
            : HasMassAtZero(a.Fit) != HasMassAtZero(b.Fit) ? "one gives a zero a probability, and the other a density"
            : a.Fit.Reml != b.Fit.Reml ? "one was fitted by REML and the other by maximum likelihood. Refit them alike"
            : a.Fit.Reml && !new ModelPair(a.Fit, b.Fit).SameFixed
                ? $"they are REML fits with different fixed effects. Refit without {OptionName.Reml}"
            : null;
        if (reason is not null)
            throw new GlmmException($"{a.Name} and {b.Name} can't be compared: {reason}.");
    }

    private static ComparedModel Test(ComparedModel small, ComparedModel large, List<FitWarning> warnings)
    {
        var pair = new ModelPair(small.Fit, large.Fit);
        string both = $"{large.Name} against {small.Name}";
        double error = 2 * (small.Fit.Quadrature.Error + large.Fit.Quadrature.Error ?? double.PositiveInfinity);
        if (Array.Find([small, large], model => model.Fit.Quadrature.Crossed is { IsLowerBound: true }) is { } bounded)
        {
            warnings.Add(new FitWarning("bound", string.Create(CultureInfo.InvariantCulture,
                $"The log-likelihood of {bounded.Name} is only a "
                + $"lower bound, so for {both} the differences may be off by up to {error:0.0}. Prefer the Wald tests.")));
        }
        else if (error > NotableError)
        {
            string size = double.IsFinite(error) ? "about " + error.ToString("0.0", CultureInfo.InvariantCulture) : "an unknown amount";
            warnings.Add(
                new FitWarning("quadrature", $"For {both}, quadrature may move the differences by {size}. Refit with more points."));
        }

        double statistic = 2 * (large.Fit.LogLikelihood - small.Fit.LogLikelihood);
        string? worse = statistic < -NotableError - error
            ? "the larger model fits worse: they are not nested, or its search failed" : null;
        if ((pair.Obstacle ?? worse) is { } obstacle)
        {
            warnings.Add(new FitWarning("no-test", $"There is no likelihood-ratio test of {both}, because {obstacle}."));
            return large;
        }

        if (!pair.EvidentlyNested)
            warnings.Add(new FitWarning(
                "not-nested", $"{large.Name} lacks a term of {small.Name}. The test holds only if they are nested even so."));
        if (small.Fit.Robust || large.Fit.Robust)
            warnings.Add(new FitWarning("robust", $"The test of {both} trusts the likelihood, unlike their robust standard errors."));

        // Two searches that end at the same maximum differ by their tolerance, and a boundary test's p-value jumps there.
        statistic = statistic < SameMaximum ? 0 : statistic;
        int df = large.Fit.Parameters - small.Fit.Parameters, boundary = pair.BoundaryParameters;
        double p = (ChiSquare.Tail(statistic, df) + ChiSquare.Tail(statistic, boundary > 0 ? df - 1 : df)) / 2;
        return large with { Statistic = statistic, Df = df, BoundaryParameters = boundary, PValue = p };
    }
}
