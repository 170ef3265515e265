using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>F(x) = 1 - exp(-exp(x)).</summary>
internal readonly struct Cloglog : IDirectLink
{
    public static string Name => "cloglog";

    public static double Variance => Math.PI * Math.PI / 6;

    public static bool UsesExp => true;

    [MethodImpl(Hot.Inline)]
    public static T Cdf<T>(T x) where T : struct, ILane<T> => LaneMath.OneMinusExp(LaneMath.Exp(x));

    public static double Quantile(double p) => Math.Log(-Math.Log(1 - p));

    [MethodImpl(Hot.Loop)]
    public static Tails<T> At<T>(T x) where T : struct, ILane<T>
    {
        T e = LaneMath.Factor(T.Min(x, LaneMath.SafeExponent));
        T upper = LaneMath.ExpAndComplement(-e, out T probability);

        // F / exp(x) tends to 1 on the left, so log F follows x even where the factor is clamped.
        T ratio = probability / e;
        T lower = upper / ratio;
        return new Tails<T>
        {
            LogLower = T.IfLess(x, 0, x + LaneMath.Log(ratio), LaneMath.Log1P(-upper)),

            // It goes on falling where exp is clamped, or two thresholds out there would leave no slope to follow back.
            LogUpper = -e * (1 + T.Max(x - LaneMath.SafeExponent, 0)),
            Lower = lower,
            Upper = e,
            LowerRate = T.Min(1 - e - lower, 0),
            UpperRate = 1,
            LogDensityCurvature = -e,
        };
    }

    [MethodImpl(Hot.Inline)]
    public static Fractions<T> Split<T>(T x, T exp) where T : struct, ILane<T>
    {
        T upper = LaneMath.ExpAndComplement(-exp, out T lower);
        return new Fractions<T>(lower, upper, exp * upper, 1);
    }

    [MethodImpl(Hot.Inline)]
    public static T LogDensitySlope<T>(T x, T exp, out T curvature) where T : struct, ILane<T>
    {
        curvature = -exp;
        return 1 - exp;
    }
}

internal sealed class BinomialCloglogModel : DirectBinomialModel<Cloglog>
{
    public override bool CollapsesZeros => true;

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) =>
        interceptsOnly && unitWeights ? new InterceptKernels() : base.Kernels(interceptsOnly, unitWeights);

    private sealed class InterceptKernels() : FamilyKernels<DirectBinomial<Cloglog>>(true)
    {
        public override void Up(IKernelRunner runner, in GridPlanes grid) => runner.OverSegments(new CloglogInterceptUp(grid));

        public override void Down(IKernelRunner runner, in GridPlanes grid) => runner.OverSegments(new CloglogInterceptDown(grid));
    }
}
