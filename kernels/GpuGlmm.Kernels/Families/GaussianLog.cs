using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>The <see cref="Gaussian"/> density with the mean exp η.</summary>
internal readonly struct GaussianLog : IDensity
{
    public static bool UsesExp => true;

    public static int Auxiliaries => 1;

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T> => Gaussian.Log(AtMean(p));

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        Point<T> at = AtMean(p);
        Partials<T> scores = Gaussian.Score(at);
        return new Partials<T>(scores.Eta * at.Eta, scores.A);
    }

    [MethodImpl(Hot.Loop)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        Point<T> at = AtMean(p);
        return ChainRule.Curve(Gaussian.Score(at).Eta, Gaussian.Curve(at), new ThreeDerivatives<T>(at.Eta, at.Eta, at.Eta));
    }

    [MethodImpl(Hot.Inline)]
    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => Gaussian.Normaliser(y, a, out slope);

    /// <summary>The mean is held where its square cannot overflow, in single precision either.</summary>
    [MethodImpl(Hot.Inline)]
    private static Point<T> AtMean<T>(Point<T> p) where T : struct, ILane<T> =>
        new(p.Y, T.Min(p.Exp, LaneMath.Abs(p.Y) + 1e12 * p.A), 0, p.A, 0);
}

internal sealed class GaussianLogModel : RelinkedModel
{
    public GaussianLogModel() : base(new GaussianModel())
    {
    }

    public override string Link => "log";

    public override string Ratio => "mean ratio";

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) => new FamilyKernels<GaussianLog>(interceptsOnly);

    public override double LinkOf(double mean) => Math.Log(mean);

    public override MeanKernels Means { get; } = new MeanKernels<ExponentialMean>();
}
