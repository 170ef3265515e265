using GpuGlmm.Inference;
using static GpuGlmm.Reports.Html.Blocks;

namespace GpuGlmm.Reports.Html;

/// <summary>Binned residuals, and the overdispersion check.</summary>
internal static class ResidualSection
{
    public static Markup Write(GlmmFit fit)
    {
        Markup plot = fit.BinnedResiduals.Count switch
        {
            0 => Absent($"This fit holds no residuals. Refit with {OptionName.Residuals.BothWays()}."),
            1 => Absent("The fixed part of the model is the same for nearly all rows, so there is nothing to plot residuals against."),
            _ => Binned(fit, fit.BinnedResiduals),
        };
        Markup? reading = fit.Overdispersion is not { } check ? null : Paragraph(check is { Ratio: > 1.1, PValue: < 0.05 }
            ? "The counts seem to vary more than the family allows, so the standard errors may be too small. Consider a random effect "
                + $"for each row, the negative binomial family for counts, or {OptionName.Robust.BothWays()}."
            : "A ratio near 1 means that the counts vary about as much as the family allows, given the random effects.");
        return $"{plot}{Titled(FitTables.Overdispersion(fit))}{reading}{QuantileSection.Write(fit)}";
    }

    private static Markup Binned(GlmmFit fit, IReadOnlyList<ResidualBin> bins)
    {
        static bool Outside(ResidualBin bin) => Math.Abs(bin.Residual) > 2 * bin.Se;
        var plot = new Plot("Binned residuals", Axis.Linear("Fixed part of the linear predictor", bins.Select(bin => bin.Eta), 6),
            Axis.Linear("Mean residual", bins.SelectMany(bin => new[] { bin.Residual, -2 * bin.Se, 2 * bin.Se })));
        plot.Band([.. bins.Select(bin => (bin.Eta, -2 * bin.Se, 2 * bin.Se))]);
        plot.Horizontal(0);
        foreach (ResidualBin bin in bins)
            plot.Dot(bin.Eta, bin.Residual, Outside(bin) ? "estimate marked" : "estimate");
        string residual = fit.Thresholds.Count > 0
            ? "the probability of a category below the observed one, less that of one above it"
            : "the response less its expected value";
        return Figure(plot.Draw(),
            $"Each point averages rows with similar predictions. A residual is {residual}"
            + (fit.Random.Count > 0 ? ", given the data of its units. " : ". ")
            + "If the model is right, the points show no pattern and at most about 1 in 20 leaves the band of ± 2 standard errors; "
            + $"here {bins.Count(Outside)} of {bins.Count} did. A missing term or a wrong link can make a curve."
            + (fit.Warnings.Any(warning => warning.Code == "quadrature") ? " So can too few quadrature points." : "")
            + (bins.All(bin => Math.Abs(bin.Residual) < bin.Se / 10)
                ? " With so few distinct predictions, the fit itself holds the points at zero, so they test nothing." : ""));
    }
}
