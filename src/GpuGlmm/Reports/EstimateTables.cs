using System.Globalization;
using System.Text;
using GpuGlmm.Inference;
using GpuGlmm.Tables;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports;

/// <summary>All estimates of a fit as one table, for another program or for a document.</summary>
internal static class EstimateTables
{
    /// <summary>The columns and names of broom.mixed's <c>tidy</c>, at full precision.</summary>
    public static string Csv(GlmmFit fit)
    {
        var text = new StringBuilder("effect,group,term,estimate,std.error,statistic,p.value,conf.low,conf.high\n");
        foreach ((Quantity quantity, Coefficient c) in Quantity.All(fit))
        {
            (QuantityKind kind, int index, int level, int k) = quantity;
            string[] labels = kind switch
            {
                QuantityKind.Fixed or QuantityKind.Threshold => ["fixed", "NA", c.Name],
                QuantityKind.Zero => ["fixed", "NA", "zero__" + c.Name],
                QuantityKind.LogDispersion => ["fixed", "NA", "logDispersion__" + c.Name],
                QuantityKind.Dispersion => ["ran_pars", "Residual", c.Name == "residual SD" ? "sd__Observation" : c.Name],
                QuantityKind.Sd => ["ran_pars", fit.Random[level].Group, "sd__" + c.Name],
                QuantityKind.Probability or QuantityKind.Location => ["ran_pars", fit.Random[level].Group, $"class{k + 1}__{c.Name}"],
                _ => ["ran_pars", fit.Random[level].Group, "cor__" + Pair(fit.Random[level].Sds, index)],
            };
            bool tested = quantity.IsTested;
            double?[] figures =
                [c.Estimate, c.StandardError, tested ? Wald.Statistic(c) : null, tested ? Wald.PValue(c) : null, c.Lower, c.Upper];
            text.Append(CsvLine(labels, figures));
        }

        return text.ToString();
    }

    public static string CsvLine(string[] labels, double?[] figures) =>
        string.Join(',', labels.Select(SafeText.Csv).Concat(figures.Select(x => x?.ToString(CultureInfo.InvariantCulture) ?? "NA"))) + "\n";

    public static string Markdown(GlmmFit fit)
    {
        string? ratio = fit.Ratios.Count > 0 ? Capital(fit.RatioName!) : null;
        string interval =
            $"{Percent(fit.ConfidenceLevel)} {(fit.Intervals == IntervalMethod.Wald ? "" : JsonReport.Word(fit.Intervals) + " ")}interval";
        string[] ratioTitles = ratio is null ? [] : [ratio, interval];
        var table = new TextTable(1, ["Term", "Estimate", fit.Robust ? "Robust SE" : "SE", interval, "p", .. ratioTitles]);
        foreach ((Quantity quantity, Coefficient c) in Quantity.All(fit))
        {
            (QuantityKind kind, _, int level, int k) = quantity;
            string name = kind switch
            {
                QuantityKind.Threshold => "Threshold " + c.Name,
                QuantityKind.Zero => "Zero: " + c.Name,
                QuantityKind.LogDispersion => $"Log {fit.Family.Model.Dispersion}: {c.Name}",
                QuantityKind.Sd => $"{fit.Random[level].Group}: SD {c.Name}",
                QuantityKind.Correlation => $"{fit.Random[level].Group}: Corr {c.Name}",
                QuantityKind.Probability or QuantityKind.Location => $"{fit.Random[level].Group}: Class {k + 1} {c.Name}",
                _ => c.Name,
            };
            string[] cells =
                [name, Figure(c.Estimate), Figure(c.StandardError), Range(c), quantity.IsTested ? PValue(Wald.PValue(c)) : ""];
            Coefficient? exp = kind == QuantityKind.Fixed ? fit.Ratios.FirstOrDefault(r => r.Name == c.Name) : null;
            table.Add(exp is null ? cells : [.. cells, Figure(exp.Estimate), Range(exp)]);
        }

        return table.ToMarkdown();
    }

    private static string Range(Coefficient c) => c is { Lower: null, Upper: null } ? "-" : $"{Figure(c.Lower)} to {Figure(c.Upper)}";

    private static string Pair(IReadOnlyList<Coefficient> sds, int index)
    {
        (int row, int column) = UserScale.Pairs(sds.Count)[index];
        return $"{sds[column].Name}.{sds[row].Name}";
    }
}
