using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>
/// Starts a search from an earlier fit of the same model. Its estimates are for its own standardised columns, so they are a good start
/// for any rows with much the same means and SDs, such as another fold, imputation or month of the same data.
/// </summary>
internal static class WarmStart
{
    /// <summary>The likelihood is stationary at an SD of zero, so none starts below this share of its usual start.</summary>
    private const double LeastShare = 0.1;

    /// <summary>The <paramref name="usual"/> start, unless the options hold an earlier fit.</summary>
    public static double[] Or(FitProblem problem, double[] usual)
    {
        if (problem.Options.WarmEstimates is not { } earlier || Vectors.FirstNotFinite(earlier) >= 0)
            return usual;
        double[] x = [.. earlier];
        for (int l = 0; l < problem.Parameters.Levels.Length; l++)
        {
            foreach (int i in problem.Parameters.Diagonal(l))
                x[i] = Math.CopySign(Math.Max(Math.Abs(x[i]), LeastShare * usual[i]), x[i]);
        }

        return x;
    }
}
