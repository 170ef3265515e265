using System.Text.Json;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports;

/// <summary>The intraclass correlations, median ratios and R².</summary>
internal static class VarianceReport
{
    public static TitledTable?[] Tables(GlmmFit fit)
    {
        VarianceMeasures measures = fit.VarianceMeasures();
        string scale = fit.Family.Model.Scale is null ? "" : ", on the latent scale";
        var explained = new TextTable(0, "marginal", "conditional");
        explained.Add(Figure(measures.MarginalR2), Figure(measures.ConditionalR2));
        return
        [
            FitTables.Estimates($"Intraclass correlations{scale}", fit, measures.IntraclassCorrelations),
            FitTables.Estimates($"Median {fit.RatioName}s", fit, measures.MedianRatios),
            new TitledTable($"R-squared{scale}", explained, measures.Note is null ? null : OptionName.ForTool(measures.Note)),
        ];
    }

    public static void Write(Utf8JsonWriter json, VarianceMeasures measures)
    {
        json.Objects("icc", measures.IntraclassCorrelations, c => JsonReport.Write(json, c));
        json.Objects("medianRatios", measures.MedianRatios, c => JsonReport.Write(json, c));
        json.Object("r2", () =>
        {
            json.Figure("marginal", measures.MarginalR2);
            json.Figure("conditional", measures.ConditionalR2);
            json.WriteString("note", measures.Note is null ? null : OptionName.ForTool(measures.Note));
        });
    }
}
