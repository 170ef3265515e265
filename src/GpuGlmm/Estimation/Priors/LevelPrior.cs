using GpuGlmm.Design;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Priors;

/// <summary>
/// The log prior of one level, without its normalising constants (Chung, Gelman, Rabe-Hesketh, Liu and Dorie). The user's covariance is
/// Σ = U U' with U = M C, where M undoes the centring and scaling of the columns.
/// <code>
/// Σ blocks ½ (ν - d - 1) log |Σ_block|  -  θ tr Σ  +  Σ (log sd - 2 sd / s)  -  Σ ½ ((ρ - r) / τ)²
/// </code>
/// See docs/methods/wishart-prior.md.
/// </summary>
internal sealed class LevelPrior
{
    private readonly LevelParameters level;
    private readonly double[][] map;
    private readonly double[] powers;
    private readonly double rate, userUnits;

    /// <param name="level">The level's parameters.</param>
    /// <param name="spec">Its names and units.</param>
    /// <param name="powers">ν - d - 1 for the block of each effect.</param>
    /// <param name="rate">θ.</param>
    public LevelPrior(LevelParameters level, LevelSpec spec, double[] powers, double rate)
    {
        (this.level, map, this.powers, this.rate) = (level, spec.Map, powers, rate);
        int[] blocks = level.Shape.Blocks;
        foreach (int[] block in Enumerable.Range(0, blocks.Length).GroupBy(j => blocks[j], (_, members) => members.ToArray()))
        {
            double[][] own = Dense.Matrix(block.Length, block.Length, (i, j) => map[block[i]][block[j]]);
            userUnits += powers[block[0]] * Dense.LogDeterminant(own);
        }
    }

    public List<(int Effect, double Value)> Sds { get; } = [];

    public List<(int First, int Second, double Value, double Sd)> Correlations { get; } = [];

    /// <summary>Returns the log density at the entries of C, and writes its gradient.</summary>
    public double LogDensity(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double[][] factor = level.Factor(x), user = Dense.MultiplyTransposed(map, Dense.Transpose(factor));
        double[][] slopes = Array.ConvertAll(user, row => Dense.Scale(row, -2 * rate));
        double[] variances = Array.ConvertAll(user, row => Dense.Dot(row, row));
        double value = userUnits - rate * variances.Sum();
        foreach ((int j, double plausible) in Sds)
        {
            double sd = Math.Sqrt(variances[j]);
            value += Math.Log(sd) - 2 * sd / plausible;
            slopes[j] = Dense.Add(slopes[j], user[j], (1 / sd - 2 / plausible) / sd);
        }

        foreach ((int j, int k, double plausible, double spread) in Correlations)
        {
            double product = Math.Sqrt(variances[j]) * Math.Sqrt(variances[k]), correlation = Dense.Dot(user[j], user[k]) / product;
            double rise = (plausible - correlation) / (spread * spread);
            value -= rise * (plausible - correlation) / 2;
            foreach ((int own, int other) in (ReadOnlySpan<(int, int)>)[(j, k), (k, j)])
            {
                slopes[own] = Dense.Add(slopes[own], user[other], rise / product);
                slopes[own] = Dense.Add(slopes[own], user[own], -rise * correlation / variances[own]);
            }
        }

        slopes = Dense.MultiplyTransposed(Dense.Transpose(map), Dense.Transpose(slopes));
        for (int e = 0; e < x.Length; e++)
        {
            (int row, int column) = level.Entries[e];
            gradient[e] = slopes[row][column];
            if (row == column && powers[row] > 0)
                (value, gradient[e]) = (value + powers[row] * Math.Log(Math.Abs(x[e])), gradient[e] + powers[row] / x[e]);
        }

        return value;
    }
}
