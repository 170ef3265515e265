using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Inference;

namespace GpuGlmm.Fitting;

/// <summary>Replaces a fit's Wald intervals by the percentiles of a parametric bootstrap.</summary>
internal static class BootstrapIntervals
{
    /// <summary>A search stops near a boundary and not on it, so an SD below this share of the largest replicate's is zero.</summary>
    private const double NegligibleSd = 0.01;

    public static void Check(DesignSpec spec)
    {
        if (spec.Response is { Weights: not null, WeightsAreTrials: false })
        {
            throw new GlmmException(
                $"A bootstrap draws a response for each case, so it can't go with {OptionName.Weights}. Repeat the rows.");
        }
    }

    public static GlmmFit Apply(
        GlmmFit fit, Estimate estimate, IFitRows rows, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        if (!fit.Converged)
            return Warn(fit, "A bootstrap needs a maximum to draw from, so the intervals are Wald's.");
        FitOptions options = estimate.Problem.Options;
        List<Quantity> quantities = Quantity.All(fit).ConvertAll(one => one.Quantity);

        // A bootstrap's rows are in memory, and so in one part.
        ModelDesign design = rows.Summarise((whole, _) => whole, (whole, _) => whole);
        var sampler = new ResponseSampler(fit, design);
        var refitter = new Refitter(estimate, design.Rows, cancellation);
        double[]? Values(int r) => refitter.Fit(sampler.Draw(options.Seed, r)) is not { } found ? null
            : [.. quantities.Select(new ReportedValues(fit.Model.At(found.Parameters, found.X), fit.Family.Model).Of)];
        double[][] replicates = [.. Refitter.Replicate(options.Replicates, refitter.AtOnce, progress, Values).OfType<double[]>()];
        if (replicates.Length < 2)
            return Warn(fit, "Fewer than two replicates could be fitted, so the intervals are Wald's.");

        double tail = (1 - fit.ConfidenceLevel) / 2;
        fit = Quantity.Map(fit, (quantity, c) =>
        {
            int at = quantities.IndexOf(quantity);
            double[] sorted = at < 0 || c.Estimate is null ? [] : [.. replicates.Select(one => one[at]).Where(double.IsFinite).Order()];
            if (quantity.Kind == QuantityKind.Sd)
                sorted = Array.ConvertAll(sorted, sd => sd < NegligibleSd * sorted[^1] ? 0 : sd);
            return c with { Lower = Percentile(sorted, tail), Upper = Percentile(sorted, 1 - tail) };
        });
        fit = fit with { Intervals = IntervalMethod.Bootstrap, BootstrapReplicates = replicates.Length };
        if (replicates.Length < options.Replicates)
            fit = Warn(fit, Failures(options.Replicates, replicates.Length));
        return (replicates.Length + 1) * tail >= 1 - 1e-9 ? fit : Warn(fit, FormattableString.Invariant(
            $"{replicates.Length} replicates are too few for this coverage, so the limits are merely their extremes. Use 1,000 or so."));
    }

    public static string Failures(int tried, int fitted) => FormattableString.Invariant(
        $"{tried - fitted} of the {tried} replicates could not be fitted, and were left out. If that is many, distrust the result.");

    /// <summary>The k-th of n values leaves k / (n + 1) of their distribution below it on average, and others are interpolated.</summary>
    private static double? Percentile(double[] sorted, double share)
    {
        if (sorted.Length == 0)
            return null;
        double place = Math.Clamp(share * (sorted.Length + 1) - 1, 0, sorted.Length - 1);
        return double.Lerp(sorted[(int)place], sorted[(int)Math.Ceiling(place)], place - (int)place);
    }

    private static GlmmFit Warn(GlmmFit fit, string message) =>
        fit with { Warnings = [.. fit.Warnings, new FitWarning("bootstrap", message)] };
}
