using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// A continuous family beyond a hurdle: its own ℓ for a response above zero, and nothing for a zero. <see cref="Operations.ZeroOdds"/>
/// adds the probability of passing the hurdle or not.
/// </summary>
internal readonly struct AboveZero<TDensity> : IDensity where TDensity : struct, IDensity
{
    public static bool UsesExp => TDensity.UsesExp;

    public static int Auxiliaries => TDensity.Auxiliaries + 1;

    public static bool UsesTrials => TDensity.UsesTrials;

    public static bool HasEdge => TDensity.HasEdge;

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T> => T.IfLess(0, p.Y, TDensity.Log(p), 0);

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        Partials<T> scores = TDensity.Score(p);
        return new Partials<T>(T.IfLess(0, p.Y, scores.Eta, 0), T.IfLess(0, p.Y, scores.A, 0));
    }

    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T> => ChainRule.IfLess(0, p.Y, TDensity.Curve(p), default);

    [MethodImpl(Hot.Inline)]
    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T>
    {
        T value = TDensity.Normaliser(y, a, out T own);
        slope = T.IfLess(0, y, own, 0);
        return T.IfLess(0, y, value, 0);
    }
}

/// <summary>
/// A family of counts beyond a hurdle: ℓ(y) - log(1 - exp ℓ(0)) for a response above zero, and nothing for a zero. The family's normaliser
/// must vanish at y = 0.
/// </summary>
internal readonly struct Truncated<TDensity> : IDensity where TDensity : struct, IDensity
{
    public static bool UsesExp => TDensity.UsesExp;

    public static int Auxiliaries => TDensity.Auxiliaries + 1;

    public static bool UsesTrials => TDensity.UsesTrials;

    public static bool HasEdge => TDensity.HasEdge;

    [MethodImpl(Hot.Loop)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T> => T.IfLess(0, p.Y, TDensity.Log(p) - LaneMath.Log(Passing(p)), 0);

    [MethodImpl(Hot.Loop)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        Partials<T> own = TDensity.Score(p), zero = TDensity.Score(AtZero(p));
        T odds = 1 / Passing(p) - 1;
        return new Partials<T>(T.IfLess(0, p.Y, T.Fma(odds, zero.Eta, own.Eta), 0), T.IfLess(0, p.Y, T.Fma(odds, zero.A, own.A), 0));
    }

    [MethodImpl(Hot.Loop)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        Curvature<T> own = TDensity.Curve(p), zero = TDensity.Curve(AtZero(p));
        T inverse = 1 / Passing(p);
        Curvature<T> c = OuterFunction.Curve(inverse - 1, inverse, OuterFunction.ScoresOf<TDensity, T>(AtZero(p), zero), zero);
        var sum = new Curvature<T>(
            own.Weight + c.Weight, own.WeightEta + c.WeightEta, own.ScoreA + c.ScoreA, own.WeightA + c.WeightA, score: own.Score + c.Score);

        // Beyond an edge no count passes the hurdle, and only the pull back into the range is left.
        return ChainRule.IfLess(0, p.Y, TDensity.HasEdge ? ChainRule.IfLess(0, p.Eta, sum, own) : sum, default);
    }

    [MethodImpl(Hot.Inline)]
    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => TDensity.Normaliser(y, a, out slope);

    [MethodImpl(Hot.Inline)]
    private static Point<T> AtZero<T>(Point<T> p) where T : struct, ILane<T> => new(0, p.Eta, p.Exp, p.A, p.B);

    /// <summary>The family's probability of a count above zero.</summary>
    [MethodImpl(Hot.Loop)]
    private static T Passing<T>(Point<T> p) where T : struct, ILane<T> => LaneMath.Bound(LaneMath.OneMinusExp(-TDensity.Log(AtZero(p))));
}
