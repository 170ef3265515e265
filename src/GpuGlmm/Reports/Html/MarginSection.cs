using System.Globalization;
using GpuGlmm.Inference;
using static GpuGlmm.Reports.Html.Blocks;

namespace GpuGlmm.Reports.Html;

/// <summary>Margins: curves if they run along the values of a number, and otherwise a forest plot.</summary>
internal static class MarginSection
{
    /// <summary>The colours in <see cref="PageStyle"/>. More curves than these get a panel each.</summary>
    private const int Colours = 6;

    /// <summary>A plot with more rows or panels could not be read, and the table has them all.</summary>
    private const int MostDrawn = 60;

    /// <summary>Null for a model without predictors.</summary>
    public static Markup? Write(GlmmFit fit)
    {
        if (fit.PlottedMargins is not { } margins)
        {
            return MarginPlan.OfAll(fit) is null ? null : Paragraph("This fit holds no marginal effects, as large fits and those of the "
                + $"first release do not. To plot them, use {OptionName.Margins.BothWays()}.");
        }

        IReadOnlyList<Margin> all = margins.Margins;
        TitledTable table = MarginReport.Table(margins);
        string title = all[0].Category is null ? (all[0].Effect is null ? "Mean of " : "Effect on the mean of ")
            : all[0].Effect is null ? "Probability of each category of " : "Effect on the probabilities of ";
        title += fit.Model.Spec.Response.Variable.Name;
        string caption = $"{table.Title}, with {TextTable.Percent(margins.ConfidenceLevel)} intervals. "
            + (fit.Random.Count == 0 ? "" : "They hold for the whole population of units, not for one unit. ")
            + (all[0].Effect is null ? "" : "An effect is per unit of a number, or against a factor's reference level.");
        int along = Enumerable.Range(0, all[0].At.Count).FirstOrDefault(k => all.DistinctBy(m => m.At[k].Value).Count() > 2
            && all.All(m => double.IsFinite(Position(m, k)))
            && !MarginColumn.All(fit.Model.Spec).Any(column => column.Name == all[0].At[k].Column && column.Levels is not null), -1);
        return $"{Figure(along < 0 ? Forest(all, title) : Curves(all, along, title), caption)}{Titled(table)}";
    }

    private static double Position(Margin margin, int along) =>
        double.TryParse(margin.At[along].Value, NumberStyles.Float, CultureInfo.InvariantCulture, out double x) ? x : double.NaN;

    private static Markup Forest(IReadOnlyList<Margin> all, string title)
    {
        Coefficient[] rows = [.. all.Take(MostDrawn).Select(margin => margin.Value)];
        return RowPlot.Forest("Marginal effects and margins", Axis.Linear(title, RowPlot.Extent(rows), steps: 3), rows, c => c);
    }

    private static Markup Curves(IReadOnlyList<Margin> all, int along, string title)
    {
        IGrouping<string, Margin>[] series = [.. all.OrderBy(m => Position(m, along)).GroupBy(m => string.Join(", ", new[] { m.Effect }
            .Concat(m.At.Where((_, k) => k != along).Select(at => $"{at.Column} = {at.Value}")).Append(m.Category).OfType<string>()))];
        Axis x = Axis.Linear(all[0].At[along].Column, all.Select(m => Position(m, along)));
        IEnumerable<double> extent =
            all.SelectMany(m => new[] { m.Value.Lower, m.Value.Upper, m.Effect is null ? null : 0 }).OfType<double>();
        Markup Draw(string label, params IGrouping<string, Margin>[] curves)
        {
            var plot = new Plot(title, x, Axis.Linear(label, extent));
            if (all[0].Effect is not null)
                plot.Horizontal(0);
            foreach ((int k, IGrouping<string, Margin> curve) in curves.Index())
            {
                plot.Band([.. curve.Select(m => (Position(m, along), m.Value.Lower ?? double.NaN, m.Value.Upper ?? double.NaN))],
                    $"band s{k}");
                plot.Curve(curve.Select(m => (Position(m, along), m.Value.Estimate ?? double.NaN)), $"curve s{k}");
            }

            return plot.Draw();
        }

        if (series.Length > Colours)
            return $"<div class=\"panels\">{series.Take(MostDrawn).Select(curve => Draw(curve.Key, curve))}</div>";
        IEnumerable<Markup> keys = series.Where(curve => curve.Key.Length > 0).Select(Markup (curve, k) =>
            $"<span><svg aria-hidden=\"true\"><line class=\"curve s{k}\" x1=\"0\" y1=\"50%\" x2=\"100%\" y2=\"50%\"/></svg>"
            + $"{curve.Key}</span>");
        return $"{Draw(title, series)}<div class=\"legend\">{keys}</div>";
    }
}
