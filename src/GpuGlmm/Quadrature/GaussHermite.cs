using System.Collections.Concurrent;

namespace GpuGlmm.Quadrature;

/// <summary>
/// The Gauss-Hermite rule for the standard normal density. With h_n the orthonormal Hermite polynomial, the abscissas are its roots
/// and the weights are 1 / (n h_{n-1}²). They are kept as logs, since the outer ones underflow.
/// </summary>
internal sealed record GaussHermite(double[] Abscissas, double[] LogWeights)
{
    /// <summary>Far beyond this, the Hermite polynomials overflow at the outer roots.</summary>
    public const int MaxPoints = 301;

    private static readonly ConcurrentDictionary<int, GaussHermite> Known = new();

    public static GaussHermite Of(int points) => Known.GetOrAdd(points, Compute);

    private static GaussHermite Compute(int n)
    {
        double[] roots = new double[n], logWeights = new double[n], sqrt = new double[n + 1];
        for (int j = 0; j <= n; j++)
            sqrt[j] = Math.Sqrt(j);

        // Newton's method falls steadily from the right onto the largest root of h_n with the larger roots divided out.
        double x = 2 * sqrt[n];
        for (int i = 0; i < (n + 1) / 2; i++)
        {
            double below = 1;
            for (double step = 1; Math.Abs(step) > 1e-14; x -= step)
            {
                double value = 1;
                below = 0;
                for (int j = 0; j < n; j++)
                    (value, below) = ((x * value - sqrt[j] * below) / sqrt[j + 1], value);
                double found = 0;
                for (int j = 0; j < i; j++)
                    found += 1 / (x - roots[n - 1 - j]);
                step = value / (sqrt[n] * below - value * found);
            }

            (roots[i], roots[n - 1 - i]) = 2 * i + 1 == n ? (0, 0) : (-x, x);
            logWeights[i] = logWeights[n - 1 - i] = -Math.Log(n) - 2 * Math.Log(Math.Abs(below));
            x -= 0.5 / sqrt[n];
        }

        return new GaussHermite(roots, logWeights);
    }
}
