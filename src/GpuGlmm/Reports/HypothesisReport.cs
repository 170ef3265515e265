using GpuGlmm.Inference;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports;

/// <summary>Tests of hypotheses, in each of the formats.</summary>
internal static class HypothesisReport
{
    public static string Text(HypothesisTest test)
    {
        var ratios = new TextTable(1, ["", .. SummaryReport.Titles(test.ConfidenceLevel)]);
        foreach (Coefficient ratio in Ratios(test))
            ratios.Add([ratio.Name, .. SummaryReport.Cells(ratio)]);
        return $"{Table(test)}{FitTables.Titled(Capital($"{test.RatioName}s"), ratios)}"
            + (test.Estimates.Count > 1 ? FitTables.JointTests("Joint test", [test.Joint]) : null);
    }

    public static string Markdown(HypothesisTest test) => Table(test).ToMarkdown();

    /// <summary>With the names that broom gives contrasts.</summary>
    public static string Csv(HypothesisTest test) => "contrast,estimate,std.error,df,statistic,p.value,adj.p.value,conf.low,conf.high\n"
        + string.Concat(test.Estimates.Zip(test.AdjustedPValues, (c, holm) => EstimateTables.CsvLine(
            [c.Name], [c.Estimate, c.StandardError, c.Df, Wald.Statistic(c), Wald.PValue(c), holm, c.Lower, c.Upper])));

    public static string Json(HypothesisTest test) => JsonOutput.Document(json =>
    {
        json.WriteNumber("formatVersion", JsonReport.FormatVersion);
        json.Figure("level", test.ConfidenceLevel);
        json.Objects("estimates", test.Estimates.Zip(test.AdjustedPValues), row =>
        {
            JsonReport.WriteTested(json, row.First);
            json.Figure("pHolm", row.Second);
        });
        json.WriteString("ratioName", test.RatioName);
        json.Objects("ratios", Ratios(test), ratio => JsonReport.Write(json, ratio));
        JsonReport.Write(json, test.Joint);
        json.Warnings(test.Warnings);
    });

    private static IEnumerable<Coefficient> Ratios(HypothesisTest test) =>
        test.RatioName is null ? [] : test.Estimates.Select(Wald.Exponentiate);

    private static TextTable Table(HypothesisTest test)
    {
        bool several = test.Estimates.Count > 1, student = test.Estimates.Any(c => c.Df is not null);
        string[] Holm(string cell) => several ? [cell] : [];
        var table =
            new TextTable(1, ["", .. SummaryReport.Titles(test.ConfidenceLevel), .. FitTables.TestTitles(student), .. Holm("Holm p")]);
        foreach ((Coefficient c, double? holm) in test.Estimates.Zip(test.AdjustedPValues))
            table.Add([c.Name, .. SummaryReport.Cells(c), .. FitTables.TestCells(c, student), .. Holm(PValue(holm))]);
        return table;
    }
}
