using GpuGlmm.Design;
using GpuGlmm.Inference;
using static GpuGlmm.Reports.Html.Blocks;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports.Html;

/// <summary>The fixed effects: a forest plot and the tables. A term with many coefficients is set apart from the rest.</summary>
internal static class FixedSection
{
    private const int MostInTerm = 24, MostInForest = 40;

    /// <summary>On a link's scale, a limit beyond this suggests separation, and would squeeze the other intervals to nothing.</summary>
    private const double Runaway = 15;

    /// <summary>Coefficients that are all below this are drawn as they are, since their ratios would all read as 1.</summary>
    private const double Slight = 1e-3;

    public static Markup Write(GlmmFit fit)
    {
        GlmmFit Only(IEnumerable<int> rows) => fit with { Fixed = [.. rows.Select(i => fit.Fixed[i])] };
        GlmmFit main = Only(Main(fit));
        Markup apart = $"{LargeTerms(fit).Select(term => Large(Only(term.Rows), term.Label))}";
        Markup tables = Titled(
            FitTables.FixedEffects(main), FitTables.Ratios(main), FitTables.JointTests(fit),
            FitTables.Thresholds(fit), FitTables.Zeros(fit), FitTables.Dispersion(fit));
        return $"{Forest(main)}{tables}{Gaps(fit)}{apart}";
    }

    /// <summary>The positions of the coefficients that are not in a large term.</summary>
    public static IEnumerable<int> Main(GlmmFit fit) =>
        Enumerable.Range(0, fit.Fixed.Count).Except(LargeTerms(fit).SelectMany(term => term.Rows));

    private static IEnumerable<(string Label, IEnumerable<int> Rows)> LargeTerms(GlmmFit fit) =>
        from term in fit.Model.Spec.Terms
        where term.Columns.Length > MostInTerm
        let first = Array.FindIndex(fit.Model.Spec.Coefficients, c => c.Column == term.Columns[0])
        let last = Array.FindIndex(fit.Model.Spec.Coefficients, c => c.Column == term.Columns[^1])
        select (term.Label, Enumerable.Range(first, last - first + 1));

    private static bool FitsAxis(GlmmFit fit, Coefficient c) =>
        fit.Family.Model.Scale is null || RowPlot.Extent([c]).All(value => Math.Abs(value) < Runaway);

    private static Markup Forest(GlmmFit fit)
    {
        Coefficient[] known = [.. fit.Fixed.Where(c => c.Estimate is not null)];
        Coefficient[] effects = Array.FindAll(known, c => c.Name != MatrixLayout.Intercept);
        if (known.Length == 0)
            return Absent("There is no fixed effect for a forest plot.");
        HashSet<Coefficient> strongest = [.. effects.OrderByDescending(c => Math.Abs(Wald.Statistic(c) ?? 0)).Take(MostInForest)];
        Coefficient[] rows = effects.Length == 0 ? known : Array.FindAll(effects, strongest.Contains);
        Coefficient[] moderate = Array.FindAll(rows, c => FitsAxis(fit, c));
        bool ratios = fit.RatioName is not null && effects.Length > 0 && RowPlot.Extent(moderate).Any(x => Math.Abs(x) > Slight);
        IEnumerable<double> extent = RowPlot.Extent(moderate.Length > 0 ? moderate : rows);
        Axis axis = ratios
            ? Axis.Logarithmic($"{Capital(fit.RatioName!)} (log scale)", extent)
            : Axis.Linear(SummaryReport.OnScale(fit, "Coefficient"), extent);
        string caption = $"{(ratios ? Capital(fit.RatioName!) + "s" : "Estimates")} with {Percent(fit.ConfidenceLevel)} intervals"
            + (fit.Random.Count > 0 && fit.Family.Model.Scale is not null ? ", for rows with the same random effects." : ".")
            + (effects.Length == 0 ? "" : $" The dashed line at {(ratios ? 1 : 0)} is no effect. Each is per unit of its own predictor, "
                + "or against a factor's reference level, so sizes compare only where the units do.")
            + (fit.Thresholds.Count > 0 ? " Effects to its right favour higher categories." : "")
            + (rows.Length < effects.Length ? $" Drawn are the {rows.Length} of {Count(effects.Length)} with the largest |z|." : "")
            + (RowPlot.Extent(rows).All(axis.Holds) ? "" : " An arrow marks one that runs off the axis.");
        return Figure(RowPlot.Forest("Forest plot of the fixed effects", axis, rows, c => ratios ? Wald.Exponentiate(c) : c), caption);
    }

    private static Markup Large(GlmmFit fit, string term)
    {
        var ranking = new Ranking(fit.Fixed.Count, i => fit.Fixed[i].Estimate ?? double.NaN);
        Markup plot =
            Caterpillar.Figure($"The coefficients of {term}", SummaryReport.OnScale(fit, "Coefficient"), ranking, i => fit.Fixed[i],
            $"The coefficients of {term} in rising order, with {Percent(fit.ConfidenceLevel)} intervals. Those of a factor are contrasts "
            + "with its reference level, whose error they all share.", c => FitsAxis(fit, c));
        return $"<h3>{term}</h3>{plot}{Folded($"All {Count(fit.Fixed.Count)} coefficients", Table(FitTables.FixedEffects(fit)!.Table))}";
    }

    private static Markup Gaps(GlmmFit fit) =>
        $"{(fit.Model.Spec.Coefficients.Any(c => c.Aliased)
            ? Absent("A row of dashes is a column that was dropped because earlier ones determine it.") : null)}"
        + $"{(fit.Fixed.Any(c => c is { Estimate: not null, StandardError: null })
            ? Absent("An estimate without a standard error is one whose precision the data do not determine.") : null)}";
}
