using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// Averages a mean h that has no closed form over a normal effect with the SD s, by the trapezoid rule. Stein's identity gives the
/// derivatives in η from the same values of h:
/// <code>
/// slope = E[Z h(η + s Z)] / s        curvature = E[(Z² - 1) h(η + s Z)] / s²
/// </code>
/// </summary>
internal static class NormalAverage
{
    /// <summary>The rule ends this many SDs out, where a bounded mean has 3e-12 of its integral left.</summary>
    private const double Reach = 7;

    /// <summary>The least SD at which the differences of h still give a curvature.</summary>
    private const double LeastSd = 1e-4;

    /// <summary>The step Widest / (1 + Narrowing × s) keeps the error near 1e-8 for logit and probit, and 1e-6 for cloglog.</summary>
    private const double Widest = 0.9, Narrowing = 1.3;

    /// <summary>These bound the work. They take effect only where the SD is in the hundreds, and a link is no more than a step.</summary>
    private const double LeastStep = 1e-3;

    /// <inheritdoc cref="LeastStep"/>
    private const int MostSteps = 1 << 14;

    private const double InverseRoot2Pi = 0.3989422804014327;

    /// <summary>The average of a mean that grows no faster than exp(growth × η). Each lane has the nodes for its own variance.</summary>
    [MethodImpl(Hot.Loop)]
    public static Average<T> Of<TMean, T>(T eta, T variance, T a, double growth) where TMean : IMean where T : struct, ILane<T>
    {
        T sd = T.Max(T.Sqrt(variance), LeastSd), step = T.Max(Widest / (1 + Narrowing * sd), LeastStep), end = Reach + growth * sd;
        T centre = TMean.At(eta, a), density = step * InverseRoot2Pi, fall = LaneMath.Exp(step * step * -0.5), fallRatio = fall * fall;
        T mean = 0, slope = 0, curvature = 0, next = step;
        for (int k = 0; k < MostSteps && !T.AllLess(end, next); k++)
        {
            density *= fall;
            T z = T.Min(next, end), weight = T.IfLess(next, end, density, 0);
            T above = TMean.At(eta + sd * z, a) - centre, below = TMean.At(eta - sd * z, a) - centre, both = weight * (above + below);
            mean += both;
            slope += weight * z * (above - below);
            curvature += (z * z - 1) * both;
            next += step;
            fall *= fallRatio;
        }

        return new Average<T>(centre + mean * variance / (sd * sd), slope / sd, curvature / (sd * sd));
    }
}
