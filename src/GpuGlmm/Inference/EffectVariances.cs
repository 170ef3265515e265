using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>A level's variances and covariances, which Stata reports where lme4 reports SDs and correlations.</summary>
internal static class EffectVariances
{
    /// <summary>The squares of the SDs and of their limits, whichever way those were found.</summary>
    public static Coefficient[] Variances(RandomLevel level) =>
    [
        .. level.Sds.Select(sd => new Coefficient(sd.Name, sd.Estimate * sd.Estimate, 2 * sd.Estimate * sd.StandardError)
        {
            Lower = sd.Lower * sd.Lower,
            Upper = sd.Upper * sd.Upper,
        }),
    ];

    /// <summary>In the order of the correlations, with Wald intervals.</summary>
    public static Coefficient[] Covariances(GlmmFit fit, int level)
    {
        IReadOnlyList<Coefficient> correlations = fit.Random[level].Correlations;
        if (correlations.Count == 0)
            return [];
        (int Row, int Column)[] pairs = UserScale.Pairs(fit.Random[level].Sds.Count);
        double[] Entries(FittedModel model)
        {
            double[][] covariance = model.EffectCovariance(level);
            return Array.ConvertAll(pairs, pair => covariance[pair.Row][pair.Column]);
        }

        double[] values = Entries(fit.Model), errors = fit.Model.StandardErrors(Entries);
        double z = ChiSquare.NormalBound(fit.ConfidenceLevel);
        return [.. correlations.Select((c, n) => Wald.Interval(QuantityKind.Fixed,
            new Coefficient(c.Name, c.Estimate is null or 0 ? 0 : values[n], c.StandardError is null ? null : Wald.Finite(errors[n])), z))];
    }
}
