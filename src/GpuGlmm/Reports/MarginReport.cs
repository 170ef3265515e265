using GpuGlmm.Inference;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports;

/// <summary>Margins, in each of the formats.</summary>
internal static class MarginReport
{
    public static string Text(MarginTable margins) => Table(margins).ToString()[1..];

    public static string Markdown(MarginTable margins) => Table(margins).Table.ToMarkdown();

    /// <summary>With broom's names, and a column for each variable that was set, ready to plot.</summary>
    public static string Csv(MarginTable margins)
    {
        Margin first = margins.Margins[0];
        static string[] Labels(Margin m, string term, Func<(string Column, string Value), string> at, string? category) =>
            [term, .. m.At.Select(at), .. m.Category is null ? [] : new[] { category! }];
        string[] figures = ["estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high"];
        return EstimateTables.CsvLine([.. Labels(first, "term", at => at.Column, "category"), .. figures], [])
            + string.Concat(margins.Margins.Select(m => EstimateTables.CsvLine(Labels(m, m.Effect ?? "mean", at => at.Value, m.Category),
            [m.Value.Estimate, m.Value.StandardError, Wald.Statistic(m.Value), Wald.PValue(m.Value), m.Value.Lower, m.Value.Upper])));
    }

    public static string Json(MarginTable margins) => JsonOutput.Document(json =>
    {
        json.WriteNumber("formatVersion", JsonReport.FormatVersion);
        json.WriteNumber("nobs", margins.Rows);
        json.Figure("level", margins.ConfidenceLevel);
        json.Objects("margins", margins.Margins, margin =>
        {
            JsonReport.WriteTested(json, margin.Value);
            json.WriteString("effect", margin.Effect);
            json.Object("at", () => margin.At.ToList().ForEach(at => json.WriteString(at.Column, at.Value)));
            json.WriteString("category", margin.Category);
        });
        json.Warnings(margins.Warnings);
    });

    /// <summary>Only an effect is tested, since nobody asks whether a mean response is zero.</summary>
    public static TitledTable Table(MarginTable margins)
    {
        bool effects = margins.Margins[0].Effect is not null, student = margins.Margins.Any(margin => margin.Value.Df is not null);
        var table =
            new TextTable(1, ["", .. SummaryReport.Titles(margins.ConfidenceLevel), .. effects ? FitTables.TestTitles(student) : []]);
        foreach (Coefficient c in margins.Margins.Select(margin => margin.Value))
            table.Add([c.Name, .. SummaryReport.Cells(c), .. effects ? FitTables.TestCells(c, student) : []]);
        string figure = margins.Margins[0].Category is null ? "the mean response" : "the probability of each category";
        return new TitledTable(effects ? $"Average marginal effects on {figure}" : $"Predictive margins of {figure}", table,
            $"Averaged over {Count(margins.Rows)} rows, and over any random effects.");
    }
}
