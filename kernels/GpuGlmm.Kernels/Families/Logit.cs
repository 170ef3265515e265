using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>F(x) = 1 / (1 + exp(-x)).</summary>
internal readonly struct Logit : ILink
{
    public static string Name => "logit";

    public static double Variance => Math.PI * Math.PI / 3;

    [MethodImpl(Hot.Inline)]
    public static T Cdf<T>(T x) where T : struct, ILane<T> => 1 / (1 + LaneMath.Exp(-x));

    public static double Cdf(double x) => double.IsNaN(x) ? x : DoubleLane.Widen(Cdf<DoubleLane>(x));

    public static double Quantile(double p) => Math.Log(p / (1 - p));

    [MethodImpl(Hot.Loop)]
    public static Tails<T> At<T>(T x) where T : struct, ILane<T>
    {
        T odds = LaneMath.Exp(-LaneMath.Abs(x));
        T large = 1 / (1 + odds), small = odds * large, log = LaneMath.Log1P(odds);
        T p = T.IfLess(x, 0, small, large), q = T.IfLess(x, 0, large, small);
        return new Tails<T>
        {
            LogLower = T.Min(x, 0) - log,
            LogUpper = T.Min(-x, 0) - log,
            Lower = q,
            Upper = p,
            LowerRate = -p,
            UpperRate = q,
            LogDensityCurvature = -2 * p * q,
        };
    }
}
