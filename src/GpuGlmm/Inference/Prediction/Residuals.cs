using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Inference;

/// <summary>One row's residuals. A binomial y and its mean are proportions.</summary>
internal static class Residuals
{
    public static double Pearson(RowDistribution response, double y, double eta, double mean, double trials) =>
        y == mean ? 0 : (y - mean) / Math.Sqrt(response.Variance(eta, mean, trials));

    public static double Deviance(RowDistribution response, double y, double mean, double trials) =>
        Math.CopySign(Math.Sqrt(Math.Max(response.Deviance(y, mean, trials), 0)), y - mean);

    /// <summary>P(Y &lt; y) - P(Y &gt; y), which has mean zero, from P(Y &lt; y) and P(Y ≤ y).</summary>
    public static double Ordered(double below, double upTo) => below + upTo - 1;
}
