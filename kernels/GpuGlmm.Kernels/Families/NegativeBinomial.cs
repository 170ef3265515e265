using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// Counts with mean μ = exp η and variance μ + μ² / k, where a = k. The form tends to the Poisson without cancellation as k grows:
/// <code>
/// ℓ = y η - (y + k) log(1 + μ / k) + [log Γ(y + k) - log Γ(k) - y log k] - log y!
/// </code>
/// </summary>
internal readonly struct NegativeBinomial : IDensity
{
    public static bool UsesExp => true;

    public static int Auxiliaries => 1;

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T>
    {
        // Where exp η may have been clamped, log(1 + μ / k) is η - log k. With the clamped value, ℓ would rise without limit.
        T log = LaneMath.Log1P(p.Exp / p.A);
        if (!T.AllLess(p.Eta, LaneMath.SafeExponent))
            log = T.IfLess(p.Eta, LaneMath.SafeExponent, log, p.Eta - LaneMath.Log(p.A));
        return p.Y * p.Eta - (p.Y + p.A) * log;
    }

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        // One division gives both 1 / k and 1 / (k + μ).
        T mean = LaneMath.Bound(p.Exp), sum = p.A + mean, scale = 1 / (p.A * sum);
        T odds = mean * (scale * sum), rest = p.A * (p.A * scale);
        return new Partials<T>((p.Y - mean) * rest, (p.Y + p.A) * (mean * scale) - LaneMath.Log1P(odds));
    }

    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        T inverse = 1 / (p.A + p.Exp);
        T share = p.Exp * inverse, rest = p.A * inverse;
        T weight = (p.Y + p.A) * share * rest;
        T scoreA = (p.Y - p.Exp) * inverse * share;
        return new Curvature<T>(weight, weight * (rest - share), scoreA, share * share - scoreA * (rest - share));
    }

    [MethodImpl(Hot.Loop)]
    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T>
    {
        T log = LaneMath.Log1P(y / a), sum = y + a;
        T errors = SpecialFunctions.StirlingError(sum, out T sumSlope) - SpecialFunctions.StirlingError(a, out T sizeSlope);
        slope = log - (sum - 0.5) * y / (a * sum) + sumSlope - sizeSlope;
        return (sum - 0.5) * log - y + errors;
    }
}

internal sealed class NegativeBinomialModel : LogLinkModel
{
    public override string Name => "negbin";

    public override ResponseKind Response => ResponseKind.Count;

    public override string Dispersion => "size";

    public override string Limit => "poisson";

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) =>
        interceptsOnly ? new InterceptKernels() : new FamilyKernels<NegativeBinomial>(false);

    public override double Constant(double y, double trials) => -Factorial.Log(y);

    public override double Deviance(double y, double mean, double dispersion) =>
        2 * (LogRatio(y, mean) - LogRatio(y + dispersion, mean + dispersion));

    public override double Variance(double mean, double dispersion) => mean + mean * mean / dispersion;

    public override double StartingDispersion(double mean, double variance) =>
        Math.Clamp(2 * mean * mean / Math.Max(variance - mean, 0.01 * mean), 0.1, 20);

    public override double Cdf(double y, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Cumulative.NegativeBinomial(y, MeanOf(eta), auxiliary[0]);

    public override double Draw(Random random, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Sampling.Poisson(random, Gamma.Draw(random, MeanOf(eta), auxiliary[0]));

    private sealed class InterceptKernels() : FamilyKernels<NegativeBinomial>(true)
    {
        public override void Up(IKernelRunner runner, in GridPlanes grid) => runner.OverSegments(new NegativeBinomialInterceptUp(grid));

        public override void Down(IKernelRunner runner, in GridPlanes grid) => runner.OverSegments(new NegativeBinomialInterceptDown(grid));
    }
}
