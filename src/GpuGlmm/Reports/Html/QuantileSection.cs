using GpuGlmm.Inference;
using MathNet.Numerics.Distributions;
using static GpuGlmm.Reports.Html.Blocks;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports.Html;

/// <summary>The normal plot of the quantile residuals, and the checks of their spread and of the zeros.</summary>
internal static class QuantileSection
{
    /// <summary>A check is remarked on if it is significant and its ratio is this far from 1, since in large data everything is.</summary>
    private const double Notable = 0.05;

    public static Markup? Write(GlmmFit fit) => fit.QuantileResiduals is not { } residuals ? null
        : Markup.Of($"<h3>Quantile residuals</h3>{NormalPlot(fit, residuals.Histogram)}{Checks(fit, residuals)}");

    private static Markup NormalPlot(GlmmFit fit, double[] histogram)
    {
        // A bin stands at the middle of its ranks.
        double total = histogram.Sum(), before = 0;
        var points = new List<(double Expected, double Found)>();
        for (int bin = 0; bin < histogram.Length; before += histogram[bin++])
        {
            double middle = (QuantileResiduals.Edge(bin - 1) + QuantileResiduals.Edge(bin)) / 2;
            if (histogram[bin] > 0)
                points.Add((Normal.InvCDF(0, 1, Math.Min((before + histogram[bin] / 2) / total, 1)), middle));
        }

        double reach = points.Max(point => Math.Min(Math.Abs(point.Expected), QuantileResiduals.Largest));
        var plot = new Plot("Normal plot of the quantile residuals", Axis.Linear("Normal quantile", [-reach, reach]),
            Axis.Linear("Quantile residual", [-reach, reach, .. points.Select(point => point.Found)]));
        plot.Line(-reach, -reach, reach, reach, "rule");
        points.ForEach(point => plot.Dot(point.Expected, point.Found));
        return Figure(plot.Draw(), "A quantile residual is the normal score of a response's place in its predicted distribution, "
            + "with a random place among ties" + (fit.Random.Count > 0 ? " and one draw of the units' effects. " : ". ")
            + "If the family is right, the points follow the dashed line. A steeper slope means that the responses vary more than it "
            + "allows, and a bent end means outliers or the wrong tail.");
    }

    private static Markup? Checks(GlmmFit fit, QuantileResiduals residuals)
    {
        if (residuals is not { Squares: { } squares, Zeros: { } zeros })
            return null;

        // Survey weights are no counts of cases, so they give the totals but not their variances.
        bool tested = fit.Model.Spec.Survey is null;
        var table = new TextTable(1, "", "observed", "expected", "ratio", "p");
        foreach ((string name, ExpectedTotal total) in new[] { ("Sum of squared residuals", squares), ("Zeros", zeros) })
        {
            table.Add(name, Fixed(total.Observed, 1), Fixed(total.Expected, 1), Fixed(total.Expected >= 1e-3 ? total.Ratio : null, 3),
                PValue(tested ? total.PValue : null));
        }

        string? Remark(ExpectedTotal total, string above, string below) =>
            !tested || total.PValue >= 0.05 || Math.Abs(total.Ratio - 1) < Notable ? null : total.Ratio > 1 ? above : below;
        string remarks =
            Remark(squares, "The responses vary more than the model allows. ", "The responses vary less than the model expects. ")
            + Remark(zeros, "There are more zeros than the model expects: consider zero inflation, or a family with more dispersion.",
                "There are fewer zeros than the model expects: consider a hurdle model.");
        return Titled(new TitledTable("Checks for dispersion and excess zeros", table,
            remarks.Length > 0 ? remarks.Trim() : tested ? "Neither check finds a fault." : "With survey weights there are no p-values."));
    }
}
