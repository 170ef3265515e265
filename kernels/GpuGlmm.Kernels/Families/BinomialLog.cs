using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>ℓ = y η + (1 - y) log(1 - exp η) per trial, for η below zero. From zero up, the probability is 1.</summary>
internal readonly struct BinomialLog : IDensity
{
    public static bool UsesExp => false;

    public static int Auxiliaries => 0;

    public static bool HasEdge => true;

    [MethodImpl(Hot.Loop)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T> =>
        T.IfLess(p.Eta, 0, p.Y * p.Eta + (1 - p.Y) * LaneMath.Log(Failure(p.Eta)), T.IfLess(p.Y, 1, Edge.Impossible, 0));

    [MethodImpl(Hot.Loop)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T> =>
        new(T.IfLess(p.Eta, 0, 1 - (1 - p.Y) / Failure(p.Eta), 0));

    [MethodImpl(Hot.Loop)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        T inverse = 1 / Failure(p.Eta);
        T weight = (1 - p.Y) * inverse * (inverse - 1);
        var within = new Curvature<T>(weight, weight * (2 * inverse - 1), score: 1 - (1 - p.Y) * inverse);
        return ChainRule.IfLess(p.Eta, 0, within, ChainRule.IfLess(p.Y, 1, Edge.Repel<T>(p.Eta, -1), Edge.Release<T>(p.Eta, 1)));
    }

    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => slope = 0;

    [MethodImpl(Hot.Inline)]
    private static T Failure<T>(T eta) where T : struct, ILane<T> => LaneMath.OneMinusExp(T.Max(-eta, 1e-30));
}

internal sealed class BinomialLogModel : RelinkedModel
{
    public BinomialLogModel() : base(new BinomialLogitModel())
    {
    }

    public override string Link => "log";

    public override string Ratio => "risk ratio";

    public override int RangeSign => -1;

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) => new FamilyKernels<BinomialLog>(interceptsOnly);

    public override double LinkOf(double mean) => Math.Log(mean);

    public override MeanKernels Means { get; } = new MeanKernels<RiskMean>();
}
