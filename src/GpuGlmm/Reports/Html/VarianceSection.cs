using GpuGlmm.Design;
using static GpuGlmm.Reports.Html.Blocks;

namespace GpuGlmm.Reports.Html;

/// <summary>The random effects' distribution, and how the variance divides among the levels.</summary>
internal static class VarianceSection
{
    public static Markup Write(GlmmFit fit)
    {
        (string, double)[] shares =
        [
            .. fit.Random.Reverse().Select(level => (level.Group, level.VarianceShare)),
            ("Rows (residual)", 1 - fit.Random.Sum(level => level.VarianceShare)),
        ];
        string caption = "How the variance that the fixed effects leave divides among the levels"
            + (fit.Family.Model.Scale is null ? "."
                : $", on the {fit.Family.Model.Link} scale, where the rows' own part is set by the family.")
            + (fit.Random.Any(level => level.Sds.Any(sd => sd.Name != MatrixLayout.Intercept))
                ? " With random slopes a level's variance depends on the covariates, so it is averaged over the rows."
                : " The correlation of two rows in one unit is that level's share plus the shares above it.");
        Markup? gaps = fit.Random.Any(level => level.Sds.Any(sd => sd.StandardError is null))
            ? Absent("A dash is a figure that does not exist, as for a variance on its boundary or one that the data do not determine.")
            : null;
        return $"{Figure(RowPlot.Shares("Shares of the variance", "Share of the variance", shares), caption)}"
            + $"{Titled(FitTables.RandomEffects(fit))}{gaps}{Titled([.. ClassReport.Tables(fit), MarginalReport.Table(fit)])}"
            + $"{Titled(VarianceReport.Tables(fit))}";
    }
}
