using static MathNet.Numerics.SpecialFunctions;

namespace GpuGlmm.Kernels.Families;

/// <summary>P(Y ≤ y) in the families' own parameters, from the incomplete beta and gamma functions. NaN for a mean out of range.</summary>
internal static class Cumulative
{
    /// <summary>Beyond this size the beta function loses more digits than the Poisson limit does.</summary>
    private const double PoissonSize = 1e8;

    public static double Binomial(double y, int trials, double p) => y >= trials ? 1
        : p is not (>= 0 and <= 1) ? double.NaN
        : y == 0 ? Math.Pow(1 - p, trials)
        : BetaRegularized(trials - y, y + 1, 1 - p);

    public static double Poisson(double y, double mean) => !(mean >= 0) ? double.NaN
        : y == 0 ? Math.Exp(-mean)
        : GammaUpperRegularized(y + 1, mean);

    public static double NegativeBinomial(double y, double mean, double size) =>
        size > PoissonSize || !(mean >= 0) ? Poisson(y, mean) : BetaRegularized(size, y + 1, size / (size + mean));

    public static double Gamma(double y, double mean, double shape) =>
        mean > 0 ? GammaLowerRegularized(shape, y * shape / mean) : double.NaN;
}
