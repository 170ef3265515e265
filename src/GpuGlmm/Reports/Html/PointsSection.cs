using GpuGlmm.Inference;
using static GpuGlmm.Reports.Html.Blocks;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports.Html;

/// <summary>The estimates against the number of quadrature points, which shows whether there were enough.</summary>
internal static class PointsSection
{
    private const int MostPanels = 12;

    public static Markup Write(GlmmFit fit)
    {
        IReadOnlyList<PointEstimates> sweep = fit.PointSweep;
        if (!SummaryReport.UsesQuadrature(fit))
            return Absent("This model's likelihood is exact without quadrature, so no estimate depends on a number of points.");
        if (sweep.Count < 2)
        {
            return Absent(!fit.Converged ? "The search did not converge, so no other number of points was tried."
                : sweep.Count == 1 ? "No refit with another number of points converged, so there is nothing to compare."
                : $"This fit was not repeated with other points. Refit with {OptionName.PointSweep.BothWays()}.");
        }

        Series[] all =
        [
            .. fit.Random.Index().Reverse().SelectMany(level => level.Item.Sds.Select((sd, j) =>
                new Series($"{level.Item.Group}: SD {sd.Name}", sd, [.. sweep.Select(rule => rule.Sds[level.Index][j])]))),
            .. FixedSection.Main(fit).Where(i => fit.Fixed[i].Estimate is not null)
                .Select(i => new Series(fit.Fixed[i].Name, fit.Fixed[i], [.. sweep.Select(rule => rule.Fixed[i])])),
        ];
        Series[] drawn = [.. all.Intersect(all.OrderByDescending(series => series.Movement).Take(MostPanels))];
        string caption = "The model refitted with other numbers of points"
            + (fit.Quadrature.Kind == QuadratureKind.Adaptive ? "; one point is the Laplace approximation. " : ". ")
            + "The orange point is the reported fit, and the band is ± 1 standard error around it. "
            + "There are enough points once the curves are flat beside the band."
            + (fit.Random.Count > 1 ? " The axis gives the most points at any level; the table gives all, innermost first." : "")
            + (drawn.Length < all.Length ? $" Drawn are the {drawn.Length} estimates that move most." : "");
        return $"{Figure($"<div class=\"panels\">{drawn.Select(series => Panel(fit, series))}</div>", caption)}{Table(Rules(fit, all))}";
    }

    public static string Rule(GlmmFit fit, IReadOnlyList<int> points) => string.Join(" × ", SummaryReport.NormalPoints(fit, points));

    private static bool IsReported(GlmmFit fit, PointEstimates rule) => rule.Points.SequenceEqual(fit.Quadrature.Points);

    private static Markup Panel(GlmmFit fit, Series series)
    {
        Axis x = Axis.Labelled("Points", [.. fit.PointSweep.Select(rule => Count(SummaryReport.NormalPoints(fit, rule.Points).Max()))]);
        double centre = series.Reported.Estimate ?? double.NaN, se = series.Reported.StandardError ?? double.NaN;

        // An SD of zero is refitted as rounding noise, which must not fill the axis.
        double[] extent = [.. series.Values, centre - se, centre + se, centre == 0 ? 0.1 : centre];
        var plot = new Plot($"{series.Name} against the number of points", x, Axis.Linear(RowPlot.Short(series.Name), extent, 3));
        plot.Band([(x.Low, centre - se, centre + se), (x.High, centre - se, centre + se)]);
        plot.Curve(series.Values.Select((value, i) => ((double)i, value)));
        foreach ((int i, double value) in series.Values.Index())
            plot.Dot(i, value, IsReported(fit, fit.PointSweep[i]) ? "estimate marked" : "dot", TextTable.Figure(value));
        return plot.Draw();
    }

    private static TextTable Rules(GlmmFit fit, Series[] all)
    {
        var table = new TextTable(1, "Points", fit.LogPosterior is null ? "logLik" : "Log posterior", "Largest shift, in SEs");
        foreach ((int i, PointEstimates rule) in fit.PointSweep.Index())
        {
            table.Add(Rule(fit, rule.Points), Fixed(rule.Objective, 3),
                IsReported(fit, rule) ? "reported" : Fixed(all.Max(series => series.Shift(i)), 2));
        }

        return table;
    }

    /// <summary>One estimate under each rule.</summary>
    private sealed record Series(string Name, Coefficient Reported, double[] Values)
    {
        public double? Movement => Enumerable.Range(0, Values.Length).Max(Shift);

        public double? Shift(int rule) =>
            Reported is { Estimate: { } value, StandardError: > 0 and { } se } ? Math.Abs(Values[rule] - value) / se : null;
    }
}
