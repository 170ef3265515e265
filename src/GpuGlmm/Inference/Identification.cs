using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// The eigenvalue check of the observed information, and its inverse. Collinear columns were dropped before the fit, so what is checked
/// is the information about the other parameters given β, scaled to a diagonal of at most 1.
/// See docs/methods.md, "Standard errors".
/// </summary>
/// <param name="Covariance">The inverse of the information, leaving out flat directions.</param>
/// <param name="Flat">For each parameter, whether it takes part in a direction along which the likelihood is flat.</param>
internal sealed record Identification(double[][] Covariance, bool[] Flat)
{
    /// <summary>The differences behind the information are accurate to about this, so a smaller eigenvalue may be zero.</summary>
    private const double SmallestEigenvalue = 1e-5;

    /// <summary>No parameter is scaled as if its standard error were above this share of its size, so that a lone flat one shows.</summary>
    private const double WidestScale = 0.3;

    /// <summary>A smaller loading on a flat direction may come from the error of the differences.</summary>
    private const double LeastLoading = 0.05;

    /// <param name="information">The observed information.</param>
    /// <param name="p">The length of β.</param>
    /// <param name="sizes">For each parameter, the size of a large change in it.</param>
    public static Identification Of(double[][] information, int p, double[] sizes)
    {
        int n = information.Length, m = n - p;
        Cholesky fixedPart = Cholesky.OfNearest(Dense.Matrix(p, p, (i, j) => information[i][j]));
        double[][] regressions = new double[m][];
        for (int i = 0; i < m; i++)
            regressions[i] = fixedPart.Solve(information[p + i][..p]);
        double[][] rest =
            Dense.Matrix(m, m, (i, j) => information[p + i][p + j] - Dense.Dot(regressions[i], information[p + j]));
        double[] scales = new double[m];
        for (int i = 0; i < m; i++)
            scales[i] = Math.Min(1 / Math.Sqrt(Math.Abs(rest[i][i])), WidestScale * sizes[p + i]);
        double[][] scaled = Dense.Matrix(m, m, (i, j) => (rest[i][j] + rest[j][i]) / 2 * scales[i] * scales[j]);

        bool[] flat = new bool[n];
        double[][] inverse = Cholesky.Of(Dense.Matrix(m, m, (i, j) => scaled[i][j] - (i == j ? SmallestEigenvalue : 0))) is null
            ? PseudoInverse(scaled, flat.AsSpan(p))
            : Cholesky.OfNearest(scaled).Inverse();

        double[][] carried = Dense.Matrix(n, m, (i, j) => scales[j] * (i < p ? -regressions[j][i] : i - p == j ? 1 : 0));
        double[][] covariance = Dense.Sandwich(carried, inverse), within = fixedPart.Inverse();
        return new Identification(Dense.Matrix(n, n, (i, j) => covariance[i][j] + (i < p && j < p ? within[i][j] : 0)), flat);
    }

    private static double[][] PseudoInverse(double[][] scaled, Span<bool> flat)
    {
        (double[] values, double[][] vectors) = Dense.Eigen(scaled);
        for (int k = 0; k < values.Length && values[k] <= SmallestEigenvalue; k++)
        {
            for (int i = 0; i < flat.Length; i++)
                flat[i] |= Math.Abs(vectors[k][i]) > LeastLoading;
        }

        return Dense.MapEigenvalues(scaled, value => value > SmallestEigenvalue ? 1 / value : 0);
    }
}
