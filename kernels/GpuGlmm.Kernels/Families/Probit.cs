using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Kernels.Families;

/// <summary>F = Φ, through Mills's ratio so that neither tail underflows.</summary>
internal readonly struct Probit : IDirectLink
{
    /// <summary>Beyond this the density is zero in double precision.</summary>
    private const double Underflow = 40;

    public static string Name => "probit";

    public static double Variance => 1;

    public static bool UsesExp => false;

    [MethodImpl(Hot.Inline)]
    public static T Cdf<T>(T x) where T : struct, ILane<T>
    {
        Fractions<T> split = Split(x, x);
        return split.Lower / split.Total;
    }

    public static double Quantile(double p) => Normal.InvCDF(0, 1, p);

    [MethodImpl(Hot.Loop)]
    public static Tails<T> At<T>(T x) where T : struct, ILane<T>
    {
        T mills = SpecialFunctions.MillsRatio(LaneMath.Abs(x));
        T logDensity = T.Fma(x, x * -0.5, -SpecialFunctions.LogRoot2Pi);
        T density = LaneMath.Exp(logDensity);
        T small = density * mills;
        T logSmall = logDensity + LaneMath.Log(mills), logLarge = LaneMath.Log1P(-small);
        T smallHazard = 1 / mills, largeHazard = density / (1 - small);
        T lower = T.IfLess(x, 0, smallHazard, largeHazard), upper = T.IfLess(x, 0, largeHazard, smallHazard);
        return new Tails<T>
        {
            LogLower = T.IfLess(x, 0, logSmall, logLarge),
            LogUpper = T.IfLess(x, 0, logLarge, logSmall),
            Lower = lower,
            Upper = upper,
            LowerRate = -x - lower,
            UpperRate = upper - x,
            LogDensityCurvature = -1,
        };
    }

    [MethodImpl(Hot.Inline)]
    public static Fractions<T> Split<T>(T x, T exp) where T : struct, ILane<T>
    {
        T density = LaneMath.Exp(T.Fma(x, x * -0.5, -SpecialFunctions.LogRoot2Pi));
        T small = density * SpecialFunctions.MillsFraction(T.Min(LaneMath.Abs(x), Underflow), out T total), large = total - small;
        return new Fractions<T>(T.IfLess(x, 0, small, large), T.IfLess(x, 0, large, small), density * total, total);
    }

    [MethodImpl(Hot.Inline)]
    public static T LogDensitySlope<T>(T x, T exp, out T curvature) where T : struct, ILane<T>
    {
        curvature = -1;
        return -x;
    }
}
