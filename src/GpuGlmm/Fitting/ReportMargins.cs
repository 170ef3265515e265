using GpuGlmm.Inference;

namespace GpuGlmm.Fitting;

/// <summary>The average effect of every predictor over a fit's own rows, which the fit keeps for its report.</summary>
internal static class ReportMargins
{
    /// <summary>
    /// Rows × means × parameters beyond which they would add more than about half a second to a fit that may not need them.
    /// </summary>
    private const double MostWork = 1e7;

    /// <summary>A mean costs about as much as this many entries of its gradient.</summary>
    private const int MeanCost = 20;

    public static MarginTable? Of(GlmmFit fit, IFitRows rows, int threads, CancellationToken cancellation)
    {
        if (MarginPlan.OfAll(fit) is not { } plan || (double)rows.Count * plan.Cost * (MeanCost + fit.Parameters) > MostWork)
            return null;
        MarginSums sums = rows.Summarise(
            (design, frame) =>
            {
                try
                {
                    return plan.Sum(frame, AverageMargins.Weights(frame, design), threads, cancellation);
                }
                catch (GlmmException)
                {
                    // A derivative may not exist, as that of sqrt(x) at zero does not. The fit stands, and margins will say why.
                    return new MarginSums(0, 0, []);
                }
            },
            (a, b) => a.Merge(b));
        return sums.Rows == rows.Count ? plan.Finish(sums, fit.ConfidenceLevel) : null;
    }
}
