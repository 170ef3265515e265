using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>ℓ = y η - exp η - log y!.</summary>
internal readonly struct Poisson : ICollapsible
{
    public static bool UsesExp => true;

    public static int Auxiliaries => 0;

    public static bool Falls => false;

    [MethodImpl(Hot.Inline)]
    public static T Terms<T>(Point<T> p, out T exponential) where T : struct, ILane<T>
    {
        exponential = p.Exp;
        return p.Y;
    }

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T> => T.Fma(p.Y, p.Eta, -p.Exp);

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T> => new(p.Y - p.Exp);

    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T> => new(p.Exp, p.Exp);

    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => slope = 0;
}

internal sealed class PoissonModel : LogLinkModel
{
    public override string Name => "poisson";

    public override ResponseKind Response => ResponseKind.Count;

    public override double TermCost => 1;

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) =>
        interceptsOnly ? new CollapsedKernels<Poisson>() : new FamilyKernels<Poisson>(false);

    public override double Constant(double y, double trials) => -Factorial.Log(y);

    public override double Deviance(double y, double mean, double dispersion) => 2 * (LogRatio(y, mean) - y + mean);

    public override double Variance(double mean, double dispersion) => mean;

    public override double Cdf(double y, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Cumulative.Poisson(y, MeanOf(eta));

    public override double Draw(Random random, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Sampling.Poisson(random, MeanOf(eta));
}
