using System.Globalization;
using GpuGlmm.Tables;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports;

/// <summary>A comparison of fits, in each of the formats.</summary>
internal static class ComparisonReport
{
    public static string Text(Comparison comparison) =>
        string.Concat(comparison.Models.Select(m =>
            SafeText.Terminal($"{m.Name}: {m.Fit.Formula}, {SummaryReport.Distribution(m.Fit)}") + "\n"))
        + "\n" + Table(comparison) + Notes(comparison);

    public static string Markdown(Comparison comparison) => Table(comparison).ToMarkdown() + Notes(comparison);

    /// <summary>With the names that broom gives an <c>anova</c> of mixed models.</summary>
    public static string Csv(Comparison comparison) =>
        $"term,npar,logLik,AIC,BIC,statistic,df,p.value{string.Concat(IfBootstrapped(comparison, ",p.bootstrap"))}\n"
        + string.Concat(comparison.Models.Select(m => EstimateTables.CsvLine([m.Name],
        [
            m.Fit.Parameters, m.Fit.LogLikelihood, m.Fit.Aic, m.Fit.Bic, m.Statistic, m.Df, m.PValue,
            .. IfBootstrapped(comparison, m.BootstrapPValue),
        ])));

    public static string Json(Comparison comparison) => JsonOutput.Document(json =>
    {
        json.WriteNumber("formatVersion", JsonReport.FormatVersion);
        json.Objects("models", comparison.Models, model =>
        {
            json.WriteString("name", model.Name);
            json.WriteString("formula", model.Fit.Formula);
            json.WriteNumber("nobs", model.Fit.Observations);
            JsonReport.WriteCriteria(json, model.Fit);
            json.Figure("chisq", model.Statistic);
            json.Figure("df", model.Df);
            json.WriteNumber("boundaryParameters", model.BoundaryParameters);
            json.Figure("p", model.PValue);
            json.Figure("pBootstrap", model.BootstrapPValue);
        });
        json.Warnings(comparison.Warnings);
    });

    private static T[] IfBootstrapped<T>(Comparison comparison, T cell) =>
        comparison.Models.Any(model => model.BootstrapPValue is not null) ? [cell] : [];

    private static TextTable Table(Comparison comparison)
    {
        var table = new TextTable(
            1, ["Model", "parameters", "logLik", "AIC", "BIC", "Chi-squared", "df", "p", .. IfBootstrapped(comparison, "bootstrap p")]);
        foreach (ComparedModel m in comparison.Models)
        {
            string[] test = m.Statistic is null ? []
                : [Fixed(m.Statistic, 2), Fixed(m.Df, 0), PValue(m.PValue), .. IfBootstrapped(comparison, PValue(m.BootstrapPValue))];
            table.Add([m.Name, Count(m.Fit.Parameters), Fixed(m.Fit.LogLikelihood, 3), Fixed(m.Fit.Aic, 2), Fixed(m.Fit.Bic, 2), .. test]);
        }

        return table;
    }

    private static string Notes(Comparison comparison) =>
        string.Concat(comparison.Models.Index().Where(line => line.Item.BoundaryParameters > 0)
        .Select(line => string.Create(CultureInfo.InvariantCulture, $"\nThe test on line {line.Index + 1} is corrected for the boundary: "
            + $"p is from an equal mixture of chi-squared with {line.Item.Df - 1} and {line.Item.Df} df"
            + $"{(line.Item.BoundaryParameters > 1 ? ", an upper bound for several variances" : "")}.\n")));
}
