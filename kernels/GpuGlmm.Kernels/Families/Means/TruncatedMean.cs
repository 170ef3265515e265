using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>The mean of a count that has passed a hurdle: μ / (1 - P(Y = 0)).</summary>
internal readonly struct TruncatedMean<TDensity, TMean> : IMean where TDensity : struct, IDensity where TMean : struct, IMean
{
    /// <summary>The relative step in a of a central difference. It errs by about 1e-6, and barely magnifies rounding.</summary>
    private const double DispersionStep = 1e-3;

    [MethodImpl(Hot.Loop)]
    public static T At<T>(T eta, T a) where T : struct, ILane<T>
    {
        T mean = TMean.At(eta, a), logZero = TDensity.Log(new Point<T>(0, eta, LaneMath.Factor(eta), a, 0));
        return T.IfLess(RowDistribution.LeastMean, mean, mean / LaneMath.OneMinusExp(-logZero), 1);
    }

    [MethodImpl(Hot.Loop)]
    public static Average<T> Over<T>(T eta, T variance, T a) where T : struct, ILane<T>
    {
        Average<T> average = Integral(eta, variance, a);
        T change = 0;
        for (int side = -1; TDensity.Auxiliaries > 0 && side <= 1; side += 2)
            change += side * Integral(eta, variance, a * (1 + side * DispersionStep)).Mean;
        return new Average<T>(average.Mean, average.Slope, average.Curvature, change / (2 * DispersionStep));
    }

    /// <summary>A link with an edge is a power of η, and the others are exponential.</summary>
    /// <remarks>C# compiles a choice between the integers 0 and 1 as the truth value itself, which ILGPU converts wrongly.</remarks>
    [MethodImpl(Hot.Inline)]
    private static Average<T> Integral<T>(T eta, T variance, T a) where T : struct, ILane<T> =>
        NormalAverage.Of<TruncatedMean<TDensity, TMean>, T>(eta, variance, a, growth: TDensity.HasEdge ? 0.0 : 1.0);
}
