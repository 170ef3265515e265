using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports;

/// <summary>The marginal SDs and correlations as text. They show how little a prior changes what the model says about the data.</summary>
internal static class MarginalReport
{
    /// <summary>Null without a prior.</summary>
    public static TitledTable? Table(GlmmFit fit)
    {
        if (fit.LogPosterior is null)
            return null;
        var table = new TextTable(2, "", "Rows", "Estimate");
        foreach (Coefficient sd in fit.MarginalSds)
            table.Add(sd == fit.MarginalSds[0] ? "SD" : "", sd.Name, Figure(sd.Estimate));
        foreach (RandomLevel level in fit.Random)
        {
            foreach (Coefficient pair in level.MarginalCorrelations)
                table.Add(pair == level.MarginalCorrelations[0] ? $"Corr in one {level.Group}" : "", pair.Name, Figure(pair.Estimate));
        }

        return new TitledTable($"Implied marginal SDs and correlations{(fit.Family.Model.Scale is null ? "" : ", on the latent scale")}",
            table);
    }
}
