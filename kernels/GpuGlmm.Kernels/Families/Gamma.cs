using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// Positive values with mean μ = exp η and shape ν = a:
/// <code>
/// ℓ = -ν (η + y / μ) + [ν log ν - log Γ(ν) + ν log y] - log y
/// </code>
/// </summary>
internal readonly struct Gamma : ICollapsible
{
    public static bool UsesExp => true;

    public static int Auxiliaries => 1;

    public static bool Falls => true;

    [MethodImpl(Hot.Inline)]
    public static T Terms<T>(Point<T> p, out T exponential) where T : struct, ILane<T>
    {
        exponential = p.A * p.Y / p.Exp;
        return -p.A;
    }

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T> => -p.A * (p.Eta + p.Y / p.Exp);

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        T ratio = p.Y / p.Exp;
        return new Partials<T>(p.A * (ratio - 1), -(p.Eta + ratio));
    }

    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        T ratio = p.Y / p.Exp;
        return new Curvature<T>(p.A * ratio, -p.A * ratio, ratio - 1, ratio);
    }

    [MethodImpl(Hot.Loop)]
    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T>
    {
        T data = 1 + LaneMath.Log(y), error = SpecialFunctions.StirlingError(a, out T errorSlope);
        slope = data + 0.5 / a - errorSlope;
        return a * data + 0.5 * LaneMath.Log(a) - SpecialFunctions.LogRoot2Pi - error;
    }

    public static double Draw(Random random, double mean, double shape) =>
        mean * MathNet.Numerics.Distributions.Gamma.Sample(random, shape, shape);
}

internal sealed class GammaModel : LogLinkModel
{
    public override string Name => "gamma";

    public override ResponseKind Response => ResponseKind.Positive;

    public override string Dispersion => "shape";

    public override string Ratio => "mean ratio";

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) =>
        interceptsOnly ? new CollapsedKernels<Gamma>() : new FamilyKernels<Gamma>(false);

    public override double Constant(double y, double trials) => -Math.Log(y);

    public override double Deviance(double y, double mean, double dispersion) => 2 * dispersion * (y / mean - 1 - Math.Log(y / mean));

    public override double Variance(double mean, double dispersion) => mean * mean / dispersion;

    public override double StartingDispersion(double mean, double variance) => Math.Max(2 * mean * mean / variance, 0.5);

    public override double Cdf(double y, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Cumulative.Gamma(y, MeanOf(eta), auxiliary[0]);

    public override double Draw(Random random, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Gamma.Draw(random, MeanOf(eta), auxiliary[0]);
}
