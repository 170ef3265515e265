using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// A density that takes exp η at every node instead of building it as exp(u) exp(v). Each of those factors is clamped against overflow,
/// so their product is wrong where u and v are both huge and cancel, as they do under a random slope on an extreme covariate.
/// </summary>
internal readonly struct Unfactored<TDensity> : IDensity where TDensity : struct, IDensity
{
    public static bool UsesExp => false;

    public static int Auxiliaries => TDensity.Auxiliaries;

    public static bool UsesTrials => TDensity.UsesTrials;

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T> => TDensity.Log(WithExp(p));

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T> => TDensity.Score(WithExp(p));

    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T> => TDensity.Curve(WithExp(p));

    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => TDensity.Normaliser(y, a, out slope);

    [MethodImpl(Hot.Inline)]
    private static Point<T> WithExp<T>(Point<T> p) where T : struct, ILane<T> =>
        new(p.Y, p.Eta, LaneMath.Factor(p.Eta), p.A, p.B, p.Trials);
}
