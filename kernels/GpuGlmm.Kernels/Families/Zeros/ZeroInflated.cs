using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// A family's log probability ℓ, with structural zeros whose odds are ω: ℓ for a response above zero, and log(ω + exp ℓ) for a zero.
/// <see cref="Operations.ZeroOdds"/> adds -log(1 + ω). The family's normaliser must vanish at y = 0.
/// </summary>
internal readonly struct ZeroInflated<TDensity> : IDensity where TDensity : struct, IDensity
{
    public static bool UsesExp => TDensity.UsesExp;

    public static int Auxiliaries => TDensity.Auxiliaries + 1;

    public static bool UsesTrials => TDensity.UsesTrials;

    public static bool HasEdge => TDensity.HasEdge;

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T>
    {
        T log = TDensity.Log(p);
        return T.IfLess(0, p.Y, log, LaneMath.Log(Odds(p) + LaneMath.Exp(log)));
    }

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        T share = Share(p, out T byOdds);
        Partials<T> scores = TDensity.Score(p);
        return TDensity.Auxiliaries == 0
            ? new Partials<T>(share * scores.Eta, byOdds)
            : new Partials<T>(share * scores.Eta, share * scores.A, byOdds);
    }

    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        T share = Share(p, out T byOdds);
        Curvature<T> own = TDensity.Curve(p);
        Partials<T> scores = OuterFunction.ScoresOf<TDensity, T>(p, own);
        Curvature<T> c = OuterFunction.Curve(share, 1 - share, scores, own);
        T scoreOdds = -byOdds * c.Score, weightOdds = byOdds * (c.Score * (1 - 2 * share) * scores.Eta - share * own.Weight);
        return TDensity.Auxiliaries == 0
            ? new Curvature<T>(c.Weight, c.WeightEta, scoreOdds, weightOdds, score: c.Score)
            : new Curvature<T>(c.Weight, c.WeightEta, c.ScoreA, c.WeightA, scoreOdds, weightOdds, c.Score);
    }

    [MethodImpl(Hot.Inline)]
    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => TDensity.Normaliser(y, a, out slope);

    [MethodImpl(Hot.Inline)]
    private static T Odds<T>(Point<T> p) where T : struct, ILane<T> => LaneMath.Bound(TDensity.Auxiliaries == 0 ? p.A : p.B);

    /// <summary>The probability that the response came from the family, and the derivative of the row's term in ω.</summary>
    [MethodImpl(Hot.Inline)]
    private static T Share<T>(Point<T> p, out T byOdds) where T : struct, ILane<T>
    {
        T probability = LaneMath.Exp(TDensity.Log(p));
        T inverse = 1 / (Odds(p) + probability);
        byOdds = T.IfLess(0, p.Y, 0, inverse);
        return T.IfLess(0, p.Y, 1, probability * inverse);
    }
}
