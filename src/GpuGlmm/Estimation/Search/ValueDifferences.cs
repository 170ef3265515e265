using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>Central differences of a function's values around a point, along the columns of L⁻ᵀ.</summary>
/// <param name="values">The function at each of some points.</param>
/// <param name="information">An information L L', so that those columns are about one standard error long.</param>
/// <param name="step">The step, in standard errors.</param>
internal sealed class ValueDifferences(Func<double[][], double[]> values, Cholesky information, double step)
{
    /// <summary>A step over which even small data are quadratic, and which rounding does not yet spoil.</summary>
    public const double ShortStep = 0.02;

    /// <summary>The second derivatives take about n² values, which is too many beyond this number of parameters.</summary>
    public const int MostParameters = 40;

    public double[] Slope(double[] x)
    {
        (double[] ahead, double[] behind) = BothWays(x, Dense.Identity(x.Length));
        return Slope(ahead, behind);
    }

    /// <summary>The gradient and minus the Hessian. The sum of two axes gives their mixed derivative.</summary>
    public (double[] Slope, double[][] Information) Quadratic(Position at)
    {
        int n = at.X.Length;
        double[][] axes = Dense.Identity(n);
        double[][] sums = [.. from i in Enumerable.Range(0, n) from j in Enumerable.Range(0, i) select Dense.Add(axes[i], axes[j])];
        (double[] ahead, double[] behind) = BothWays(at.X, [.. axes, .. sums]);
        double Second(int direction) => (2 * at.Value - ahead[direction] - behind[direction]) / (step * step);
        double Mixed(int i, int j) => (Second(n + i * (i - 1) / 2 + j) - Second(i) - Second(j)) / 2;
        return (Slope(ahead[..n], behind[..n]), Dense.Matrix(n, n, (i, j) => i == j ? Second(i) : Mixed(Math.Max(i, j), Math.Min(i, j))));
    }

    private double[] Slope(double[] ahead, double[] behind) => Dense.Scale(Dense.Add(ahead, behind, -1), 0.5 / step);

    private (double[] Ahead, double[] Behind) BothWays(double[] x, double[][] directions)
    {
        double[][] moves = Array.ConvertAll(directions, information.Backward);
        double[] found = values([.. moves.Select(move => Dense.Add(x, move, step)), .. moves.Select(move => Dense.Add(x, move, -step))]);
        return (found[..moves.Length], found[moves.Length..]);
    }
}
