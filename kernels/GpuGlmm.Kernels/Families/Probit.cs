using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Kernels.Families;

/// <summary>F = Φ, through Mills's ratio so that neither tail underflows.</summary>
internal readonly struct Probit : ILink
{
    public static string Name => "probit";

    public static double Variance => 1;

    public static double Cdf(double x) => Normal.CDF(0, 1, x);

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
}
