using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>Draws one level's effects from their distribution, as departures from its mean.</summary>
internal sealed class EffectSampler(EffectMixture effects)
{
    private readonly double[][] root = Cholesky.Semidefinite(effects.Covariance);
    private readonly double[] centre = effects.Mean();

    /// <summary>A hash of each unit's labels, from which its random numbers start.</summary>
    public static long[] Keys(string[][] labels) =>
        [.. labels[0].Select((_, unit) => (long)labels.Aggregate(0UL, (key, column) => Hash.Add(key, column[unit])))];

    /// <summary>The position that a uniform draw picks among probabilities.</summary>
    public static int Pick(ReadOnlySpan<double> probabilities, double uniform)
    {
        int k = 0;
        while (k < probabilities.Length - 1 && (uniform -= probabilities[k]) >= 0)
            k++;
        return k;
    }

    public void Draw(RandomStream random, Span<double> b)
    {
        double[] mean = effects.Means[Pick(effects.Weights, random.NextDouble())];
        for (int j = 0; j < b.Length; j++)
            b[j] = random.NextNormal();

        // The root is triangular, so the last effect can overwrite its normal first.
        for (int j = b.Length - 1; j >= 0; j--)
            b[j] = mean[j] - centre[j] + Dense.Dot(b[..(j + 1)], root[j]);
    }
}
