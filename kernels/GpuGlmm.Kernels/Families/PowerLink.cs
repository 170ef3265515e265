using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>A density that is written for the log link, with a mean that is a power p of η instead: log μ = p log η.</summary>
internal readonly struct PowerLink<TDensity, TPower> : IDensity where TDensity : struct, IDensity where TPower : struct, IPower
{
    public static bool UsesExp => false;

    public static int Auxiliaries => TDensity.Auxiliaries;

    public static bool HasEdge => true;

    [MethodImpl(Hot.Loop)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T> =>
        T.IfLess(0, p.Eta, TDensity.Log(OnLogScale(p)), T.IfLess(0, p.Y, Edge.Impossible, 0));

    [MethodImpl(Hot.Loop)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        Partials<T> scores = TDensity.Score(OnLogScale(p));
        return new Partials<T>(T.IfLess(0, p.Eta, scores.Eta * TPower.Exponent / p.Eta, 0), T.IfLess(0, p.Eta, scores.A, 0));
    }

    [MethodImpl(Hot.Loop)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        Point<T> at = OnLogScale(p);
        T inverse = 1 / p.Eta, rate = TPower.Exponent * inverse;
        Curvature<T> within = ChainRule.Curve(
            TDensity.Score(at).Eta, TDensity.Curve(at), new ThreeDerivatives<T>(rate, -rate * inverse, 2 * rate * inverse * inverse));

        // A count of zero has ℓ = -η², which continues as it is, or ℓ = -η, which would pull for ever.
        Curvature<T> certain = TPower.Exponent == 2 ? new Curvature<T>(2, 0, score: -2 * p.Eta) : Edge.Release<T>(p.Eta, -1);
        return ChainRule.IfLess(0, p.Eta, within, ChainRule.IfLess(0, p.Y, Edge.Repel<T>(p.Eta, 1), certain));
    }

    [MethodImpl(Hot.Inline)]
    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => TDensity.Normaliser(y, a, out slope);

    [MethodImpl(Hot.Inline)]
    private static Point<T> OnLogScale<T>(Point<T> p) where T : struct, ILane<T>
    {
        T eta = T.IfLess(0, p.Eta, p.Eta, 1);
        return new Point<T>(p.Y, TPower.Exponent * LaneMath.Log(eta), TPower.Mean(eta), p.A, p.B);
    }
}

internal sealed class PowerLinkModel<TDensity, TPower>(FamilyModel usual) : RelinkedModel(usual)
    where TDensity : unmanaged, IDensity where TPower : unmanaged, IPower
{
    /// <summary>A large effect, as a share of η at the response's mean. Four such effects reach the edge.</summary>
    private const double LargeShare = 0.25;

    public override string Link => TPower.Name;

    public override int RangeSign => 1;

    public override bool EtaHasUnits => true;

    public override string? Scale => TPower.Exponent == 1 ? null : Link;

    public override double EffectScale(double sd, double mean) => LargeShare * LinkOf(mean);

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) =>
        new FamilyKernels<PowerLink<TDensity, TPower>>(interceptsOnly);

    public override double LinkOf(double mean) => Math.Pow(mean, 1 / TPower.Exponent);

    public override MeanKernels Means { get; } = new MeanKernels<PowerMean<TPower>>();
}
