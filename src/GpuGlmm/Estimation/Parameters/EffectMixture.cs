using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>
/// Effects b ~ Σ_k Weights_k N(Means_k, Covariance). A normal level has one component, at zero. A discrete level has one for each node
/// of its rule, and no covariance.
/// </summary>
internal sealed record EffectMixture(double[] Weights, double[][] Means, double[][] Covariance)
{
    public double[] Mean() => Dense.Multiply(Dense.Transpose(Means), Weights);

    /// <summary>z' Covariance z.</summary>
    public double NormalVariance(double[] z)
    {
        double variance = 0;
        for (int j = 0; j < z.Length; j++)
            variance += z[j] * Dense.Dot(Covariance[j], z);
        return variance;
    }

    /// <summary>The variance of z'b, given its mean.</summary>
    public double Variance(double[] z, double mean)
    {
        double variance = NormalVariance(z);
        for (int k = 0; k < Weights.Length; k++)
            variance += Weights[k] * Math.Pow(Dense.Dot(z, Means[k]) - mean, 2);
        return variance;
    }

    public EffectMixture Slope(EffectMixture below, double distance)
    {
        double[][] Rates(double[][] a, double[][] b) => Dense.Matrix(a.Length, a[0].Length, (i, j) => (a[i][j] - b[i][j]) / distance);
        return new EffectMixture(Rates([Weights], [below.Weights])[0], Rates(Means, below.Means), Rates(Covariance, below.Covariance));
    }
}
