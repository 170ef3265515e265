using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>The density of a whole row, from that of one of its independent trials.</summary>
internal readonly struct AllTrials<TDensity> : IDensity where TDensity : struct, IDensity
{
    public static bool UsesExp => TDensity.UsesExp;

    public static int Auxiliaries => TDensity.Auxiliaries;

    public static bool UsesTrials => true;

    public static bool HasEdge => TDensity.HasEdge;

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T> => p.Trials * TDensity.Log(p);

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T> => new(p.Trials * TDensity.Score(p).Eta);

    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        Curvature<T> c = TDensity.Curve(p);
        return new Curvature<T>(p.Trials * c.Weight, p.Trials * c.WeightEta, score: p.Trials * c.Score);
    }

    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => slope = 0;
}
