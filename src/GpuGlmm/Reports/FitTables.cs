using GpuGlmm.Inference;
using GpuGlmm.Kernels.Families;
using static GpuGlmm.Reports.SummaryReport;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports;

/// <summary>The tables of a fit's summary. Each is null where the fit has nothing to put in it.</summary>
internal static class FitTables
{
    public static TitledTable? RandomEffects(GlmmFit fit)
    {
        var table = new TextTable(2, ["Group", "Term", .. Titles(fit), "Units", "Variance share"]);
        foreach (RandomLevel level in fit.Random)
        {
            foreach (Coefficient sd in level.Sds)
            {
                string[] cells = ["", $"SD {sd.Name}", .. Cells(sd)];
                table.Add(sd == level.Sds[0] ? [level.Group, .. cells[1..], Count(level.Units), Share(level.VarianceShare)] : cells);
            }

            foreach (Coefficient correlation in level.Correlations)
            {
                if (correlation is not { Estimate: 0, StandardError: null })
                    table.Add(["", $"Corr {correlation.Name}", .. Cells(correlation)]);
            }
        }

        return Titled("Random effects", table);
    }

    public static TitledTable? FixedEffects(GlmmFit fit) =>
        Tested(fit.Robust ? "Fixed effects, with cluster-robust standard errors" : "Fixed effects", fit, fit.Fixed);

    public static TitledTable? Zeros(GlmmFit fit) => Tested(
        fit.Model.Spec.Shape.Zeros == ZeroKind.Hurdle ? "Hurdle: log odds of a zero" : "Zero inflation: log odds of a structural zero",
        fit, fit.Zero);

    private static TitledTable? Tested(string title, GlmmFit fit, IEnumerable<Coefficient> coefficients)
    {
        bool student = fit.Model.CovarianceSlopes is not null;
        var table = new TextTable(1, ["", .. Titles(fit), .. TestTitles(student)]);
        foreach (Coefficient c in coefficients)
            table.Add([c.Name, .. Cells(c), .. TestCells(c, student)]);
        return Titled(title, table);
    }

    public static TitledTable? Ratios(GlmmFit fit) => fit.RatioName is { } name ? Estimates(Capital(name) + "s", fit, fit.Ratios) : null;

    /// <summary>The test of a term with one coefficient is that coefficient's own, so it is not repeated.</summary>
    public static TitledTable? JointTests(GlmmFit fit) => JointTests("Joint Wald tests", [.. fit.Terms.Where(test => test.Df > 1)]);

    public static TitledTable? JointTests(string title, TermTest[] tests)
    {
        bool f = Array.Exists(tests, test => test.DenominatorDf is not null);
        var table = new TextTable(1, f ? ["", "F", "df", "denominator df", "p"] : ["", "Chi-squared", "df", "p"]);
        foreach (TermTest test in tests)
        {
            table.Add(f ? [test.Term, Fixed(test.Statistic / test.Df, 2), Count(test.Df), Fixed(test.DenominatorDf, 1), PValue(test.PValue)]
                : [test.Term, Fixed(test.Statistic, 2), Count(test.Df), PValue(test.PValue)]);
        }

        return Titled(title, table);
    }

    public static string[] TestTitles(bool student) => student ? ["df", "t", "p"] : ["z", "p"];

    public static string[] TestCells(Coefficient c, bool student) =>
        [.. student ? [Fixed(c.Df, 1)] : Array.Empty<string>(), Fixed(Wald.Statistic(c), 2), PValue(Wald.PValue(c))];

    public static TitledTable? Thresholds(GlmmFit fit) => Estimates("Thresholds", fit, fit.Thresholds);

    public static TitledTable? Dispersion(GlmmFit fit) => fit.Dispersion is null
        ? Tested($"Dispersion: log of the {fit.Family.Model.Dispersion}", fit, fit.LogDispersion)
        : Estimates("Dispersion", fit, [fit.Dispersion]);

    public static TitledTable? Overdispersion(GlmmFit fit)
    {
        var table = new TextTable(0, "Pearson chi-squared", "df", "ratio", "p");
        if (fit.Overdispersion is { } check)
            table.Add(Fixed(check.Statistic, 1), Fixed(check.Df, 1), Fixed(check.Ratio, 3), PValue(check.PValue));
        return Titled("Overdispersion check", table);
    }

    public static string Share(double share) => Fixed(100 * share, 1) + "%";

    public static TitledTable? Estimates(string title, GlmmFit fit, IEnumerable<Coefficient> coefficients)
    {
        var table = new TextTable(1, ["", .. Titles(fit)]);
        foreach (Coefficient c in coefficients)
            table.Add([c.Name, .. Cells(c)]);
        return Titled(title, table);
    }

    public static TitledTable? Titled(string title, TextTable table) => table.Lines.Count > 1 ? new TitledTable(title, table) : null;
}
