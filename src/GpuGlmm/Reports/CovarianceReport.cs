using System.Text.Json;
using static GpuGlmm.Reports.SummaryReport;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports;

/// <summary>The covariance of the estimates, and the variances and covariances of the effects.</summary>
internal static class CovarianceReport
{
    public static void Write(Utf8JsonWriter json, EstimateCovariance covariance) => json.Object("vcov", () =>
    {
        json.Array("names", covariance.Names, json.WriteStringValue);
        json.Array("matrix", Enumerable.Range(0, covariance.Names.Count), i =>
        {
            json.WriteStartArray();
            for (int j = 0; j < covariance.Names.Count; j++)
                json.Figure(covariance[i, j]);
            json.WriteEndArray();
        });
    });

    public static TitledTable? Variances(GlmmFit fit)
    {
        var table = new TextTable(2, ["Group", "Term", .. Titles(fit)]);
        for (int l = 0; l < fit.Random.Count; l++)
        {
            foreach ((int j, Coefficient c) in fit.Variances(l).Index())
                table.Add([j == 0 ? fit.Random[l].Group : "", $"Var {c.Name}", .. Cells(c)]);
            foreach (Coefficient c in fit.Covariances(l).Where(c => c is not { Estimate: 0, StandardError: null }))
                table.Add(["", $"Cov {c.Name}", .. Cells(c)]);
        }

        return FitTables.Titled("Variances and covariances of the effects", table);
    }

    /// <summary>The lower triangle, with numbered columns, since names would make it too wide.</summary>
    public static TitledTable Matrix(EstimateCovariance covariance)
    {
        var table = new TextTable(2, ["", "", .. covariance.Names.Select((_, j) => Count(j + 1))]);
        foreach ((int i, string name) in covariance.Names.Index())
            table.Add([Count(i + 1), name, .. Enumerable.Range(0, i + 1).Select(j => Figure(covariance[i, j]))]);
        return new TitledTable("Covariance of the estimates", table);
    }
}
