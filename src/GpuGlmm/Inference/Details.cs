using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>The results that cost work for each row or unit of one part of the data. Those that were not asked for are null.</summary>
internal sealed record Details(
    UnitPosteriors[]? Posteriors, RowFingerprint? Fingerprint, ResidualSums? Residuals, QuantileResiduals? Quantiles, FixedSpread Spread)
{
    /// <param name="fit">The assembled fit.</param>
    /// <param name="problem">The model, with the part's rows on its executor.</param>
    /// <param name="estimate">The estimates.</param>
    /// <param name="part">Whole outermost clusters.</param>
    public static Details Of(GlmmFit fit, FitProblem problem, Estimate estimate, ModelDesign part)
    {
        FitDetails wanted = problem.Options.Details;
        UnitPosteriors[]? posteriors = (wanted & (FitDetails.Effects | FitDetails.Residuals)) != 0
            ? new PosteriorPass(problem, estimate, part).Run() : null;
        return new Details(
            wanted.HasFlag(FitDetails.Effects) ? posteriors : null,
            wanted.HasFlag(FitDetails.Fingerprint) ? RowFingerprint.Of(part) : null,
            wanted.HasFlag(FitDetails.Residuals) ? ResidualSums.Of(fit, part, posteriors!, problem.EffectScale) : null,
            wanted.HasFlag(FitDetails.Residuals) ? QuantileResiduals.Of(fit, part.Rows, posteriors!) : null,
            FixedSpread.Of(fit.Model, part.Rows));
    }

    /// <summary>Adds up the parts' sums. Their unit effects are joined apart, by <see cref="UnitPosteriors.Merge"/>.</summary>
    public static Details Merge(IReadOnlyList<Details> parts) => new(
        null,
        parts.Select(part => part.Fingerprint).Aggregate((a, b) => a?.Merge(b!)),
        parts.Select(part => part.Residuals).Aggregate((a, b) => a?.Merge(b!)),
        parts.Select(part => part.Quantiles).Aggregate((a, b) => b is null ? null : a?.Merge(b)),
        parts.Select(part => part.Spread).Aggregate((a, b) => a.Merge(b)));

    /// <summary>The fit with these details, which must be those of the whole data.</summary>
    public GlmmFit AddTo(GlmmFit fit) => fit with
    {
        Posteriors = Posteriors,
        Fingerprint = Fingerprint,
        QuantileResiduals = Quantiles,
        FixedVariance = Spread.Variance,
        Overdispersion = Residuals?.Overdispersion(fit.Model.Spec.FixedMap.Length),
        BinnedResiduals = Residuals?.Bins(fit.Observations, Dense.Dot(fit.Model.Spec.ThresholdShift, fit.Model.Estimates)) ?? [],
    };
}
