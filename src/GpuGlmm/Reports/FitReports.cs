using GpuGlmm.Reports;
using GpuGlmm.Reports.Html;
using GpuGlmm.Storage;
using GpuGlmm.Tables;

namespace GpuGlmm;

/// <summary>Fits and their comparisons, as text and in files.</summary>
public static class FitReports
{
    /// <summary>The summary that the tool prints. Warnings are not part of it.</summary>
    public static string Summary(this GlmmFit fit) => SummaryReport.Write(fit);

    /// <summary>The summary with further tables.</summary>
    public static string Summary(this GlmmFit fit, FitExtras extras) => SummaryReport.Write(fit, extras);

    /// <summary>The JSON that <c>--json</c> prints.</summary>
    public static string ToJson(this GlmmFit fit) => JsonReport.Write(fit);

    /// <summary>The JSON with further members.</summary>
    public static string ToJson(this GlmmFit fit, FitExtras extras) => JsonReport.Write(fit, extras);

    /// <summary>The estimates as CSV, with the columns of R's <c>broom.mixed::tidy</c>.</summary>
    public static string ToCsv(this GlmmFit fit) => EstimateTables.Csv(fit);

    /// <summary>The estimates as a Markdown table.</summary>
    public static string ToMarkdown(this GlmmFit fit) => EstimateTables.Markdown(fit);

    /// <summary>Writes the whole fit as versioned JSON, atomically, for <see cref="Glmm.Load"/>.</summary>
    /// <exception cref="GlmmException">The file cannot be written.</exception>
    public static void Save(this GlmmFit fit, string path) => ModelFile.Save(fit, path);

    /// <summary>
    /// Writes the tables and diagnostic plots as one self-contained HTML page, atomically.
    /// A fit made with <see cref="FitDetails.All"/> has every plot; for any other the page says what is missing.
    /// </summary>
    /// <exception cref="GlmmException">The file cannot be written.</exception>
    public static void WriteReport(this GlmmFit fit, string path) => AtomicFile.WriteAllText(path, HtmlReport.Write(fit));

    /// <summary>The same page, with a plot of these margins in place of the average effects of all predictors.</summary>
    /// <exception cref="GlmmException">The file cannot be written.</exception>
    public static void WriteReport(this GlmmFit fit, string path, MarginTable margins) =>
        (fit with { PlottedMargins = margins }).WriteReport(path);

    /// <summary>The table that <c>gpuglmm compare</c> prints. Warnings are not part of it.</summary>
    public static string Summary(this Comparison comparison) => ComparisonReport.Text(comparison);

    /// <summary>The comparison as JSON.</summary>
    public static string ToJson(this Comparison comparison) => ComparisonReport.Json(comparison);

    /// <summary>The comparison as CSV.</summary>
    public static string ToCsv(this Comparison comparison) => ComparisonReport.Csv(comparison);

    /// <summary>The comparison as a Markdown table.</summary>
    public static string ToMarkdown(this Comparison comparison) => ComparisonReport.Markdown(comparison);

    /// <summary>The tables that <c>gpuglmm test</c> prints. Warnings are not part of them.</summary>
    public static string Summary(this HypothesisTest test) => HypothesisReport.Text(test);

    /// <summary>The tests as JSON.</summary>
    public static string ToJson(this HypothesisTest test) => HypothesisReport.Json(test);

    /// <summary>The single tests as CSV.</summary>
    public static string ToCsv(this HypothesisTest test) => HypothesisReport.Csv(test);

    /// <summary>The single tests as a Markdown table.</summary>
    public static string ToMarkdown(this HypothesisTest test) => HypothesisReport.Markdown(test);

    /// <summary>The table that <c>gpuglmm margins</c> prints. Warnings are not part of it.</summary>
    public static string Summary(this MarginTable margins) => MarginReport.Text(margins);

    /// <summary>The margins as JSON.</summary>
    public static string ToJson(this MarginTable margins) => MarginReport.Json(margins);

    /// <summary>The margins as CSV.</summary>
    public static string ToCsv(this MarginTable margins) => MarginReport.Csv(margins);

    /// <summary>The margins as a Markdown table.</summary>
    public static string ToMarkdown(this MarginTable margins) => MarginReport.Markdown(margins);
}
