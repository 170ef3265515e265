using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Satterthwaite's degrees of freedom for the fixed effects of a Gaussian model. The variance of a contrast, v = l'C(θ)l, is estimated
/// with an error that comes from the variance parameters θ. The scaled chi-squared variable with the same mean and variance has
/// <code>
/// df = 2 v² / (g' Cov(θ) g)      g_k = l' (∂C/∂θ_k) l
/// </code>
/// See docs/methods/after-the-fit.md.
/// </summary>
internal static class Satterthwaite
{
    /// <summary>With fewer clusters the summary suggests t tests: a 95% normal interval is then over 2% too short.</summary>
    public const int FewClusters = 50;

    /// <summary>With fewer it is over 13% too short, which deserves a warning.</summary>
    private const int VeryFewClusters = 10;

    /// <summary>∂C/∂θ_k for each variance parameter, on the internal scale.</summary>
    public static double[][][] Slopes(Estimate estimate, double[][] covariance)
    {
        int p = estimate.Problem.Parameters.Fixed;
        double[] x = estimate.X;
        double[][] At(int i, double step) =>
            Cholesky.OfNearest(estimate.Objective.FixedInformation(Dense.Add(x, Dense.Basis(x.Length, i, step)))).Inverse();
        return [.. Enumerable.Range(p, x.Length - p).Select(i =>
        {
            double step = UserScale.Step(x[i], covariance[i][i]);
            (double[][] above, double[][] below) = (At(i, step), At(i, -step));
            return Dense.Matrix(p, p, (a, b) => (above[a][b] - below[a][b]) / (2 * step * estimate.Problem.WeightScale));
        })];
    }

    /// <summary>For one contrast of the fixed effects, given as its gradient in ψ.</summary>
    public static double Df(FittedModel model, double[] gradient)
    {
        double[] contrast = gradient[..model.Spec.FixedMap.Length];
        double[] slopes = Array.ConvertAll(model.CovarianceSlopes!, slope => Dense.Dot(contrast, Dense.Multiply(slope, contrast)));
        double variance = Math.Pow(model.StandardError(gradient), 2);
        return 2 * Math.Pow(variance / model.StandardError([.. new double[contrast.Length], .. slopes]), 2);
    }

    /// <summary>
    /// The denominator degrees of freedom for several contrasts (Fai and Cornelius). Rotated to be uncorrelated, they give squared t
    /// statistics, and the F distribution is matched to the mean of their average. If one of them has no mean, the result is 2.
    /// </summary>
    public static double Df(FittedModel model, double[][] gradients)
    {
        if (gradients is [var only])
            return Df(model, only);
        double[][] columns = Dense.Transpose(gradients), axes = Dense.Eigen(Dense.Sandwich(gradients, model.Covariance)).Vectors;
        double[] each = Array.ConvertAll(axes, axis => Df(model, Dense.Multiply(columns, axis)));
        return each.Min() > 2 ? 2 + 1 / each.Average(df => 1 / (df - 2)) : each.Max() - each.Min() < 1e-3 ? each.Average() : 2;
    }

    /// <summary>The number of clusters, if a fit has normal tests and would do better with t tests; otherwise null.</summary>
    public static long? Clusters(GlmmFit fit) => fit is { Random.Count: > 0, Robust: false, ClassCandidates.Count: 0 }
        && fit.Model.Spec.Dispersion is null && fit.LogPosterior is null
        && fit.Family.HasNormalErrors && fit.Model.CovarianceSlopes is null && fit.Intervals == IntervalMethod.Wald
        ? fit.Random.Min(level => level.Units) : null;

    /// <summary>Any other warning matters more, and may well change the model.</summary>
    public static FitWarning[] Advice(GlmmFit fit) => Clusters(fit) is < VeryFewClusters and long clusters && fit.Warnings.Count == 0
        ? [new FitWarning("few-clusters", $"With only {clusters} clusters, normal intervals are too narrow and p-values too small for "
            + $"terms that vary between clusters. Use {OptionName.Satterthwaite} for t tests.")]
        : [];
}
