using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>
/// Effects b ~ Σ_k Weights_k N(Means_k, Covariance). A normal level has one component, at zero. A discrete level has one for each node
/// of its rule, and no covariance.
/// </summary>
internal sealed record EffectMixture(double[] Weights, double[][] Means, double[][] Covariance)
{
    public double[] Mean() => Dense.Multiply(Dense.Transpose(Means), Weights);

    /// <summary>The covariance of b, within the components and between them.</summary>
    public double[][] TotalCovariance()
    {
        double[] mean = Mean();
        return Dense.Matrix(mean.Length, mean.Length,
            (i, j) => Covariance[i][j] + Weights.Select((weight, k) => weight * (Means[k][i] - mean[i]) * (Means[k][j] - mean[j])).Sum());
    }

    /// <summary>The distribution after a small step along a <see cref="Slope"/>.</summary>
    public EffectMixture Moved(EffectMixture slope, double step)
    {
        double[][] Add(double[][] a, double[][] b) => [.. a.Select((row, i) => Dense.Add(row, b[i], step))];
        return new EffectMixture(Dense.Add(Weights, slope.Weights, step), Add(Means, slope.Means), Add(Covariance, slope.Covariance));
    }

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
