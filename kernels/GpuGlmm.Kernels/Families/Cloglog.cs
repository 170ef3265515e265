using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>F(x) = 1 - exp(-exp(x)).</summary>
internal readonly struct Cloglog : ILink
{
    public static string Name => "cloglog";

    public static double Variance => Math.PI * Math.PI / 6;

    public static double Cdf(double x) => -MathNet.Numerics.SpecialFunctions.Expm1(-Math.Exp(x));

    public static double Quantile(double p) => Math.Log(-Math.Log(1 - p));

    [MethodImpl(Hot.Loop)]
    public static Tails<T> At<T>(T x) where T : struct, ILane<T>
    {
        T e = LaneMath.Factor(x);
        T upper = LaneMath.Exp(-e);

        // F / exp(x) tends to 1 on the left, so log F follows x even where the factor is clamped.
        T ratio = LaneMath.OneMinusExp(e) / e;
        T lower = upper / ratio;
        return new Tails<T>
        {
            LogLower = T.IfLess(x, 0, x + LaneMath.Log(ratio), LaneMath.Log1P(-upper)),
            LogUpper = -e,
            Lower = lower,
            Upper = e,
            LowerRate = T.Min(1 - e - lower, 0),
            UpperRate = 1,
            LogDensityCurvature = -e,
        };
    }
}
