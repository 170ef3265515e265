using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// <see cref="Binomial{TLink}"/> from the probabilities themselves, wherever they do not underflow. An outcome with probability P has
/// the score s = ±f / P. With g and c the first two derivatives of log f, its weight and the derivative of that are
/// <code>
///   w = s (s - g)        w' = -w (2s - g) - s c
/// </code>
/// </summary>
internal readonly struct DirectBinomial<TLink> : IProbability where TLink : struct, IDirectLink
{
    public static bool UsesExp => TLink.UsesExp;

    public static int Auxiliaries => 0;

    public static bool CurveHasScore => true;

    [MethodImpl(Hot.Inline)]
    public static T Probability<T>(Point<T> p) where T : struct, ILane<T>
    {
        Fractions<T> f = TLink.Split(p.Eta, p.Exp);
        return T.IfLess(p.Y, 0.5, f.Upper, f.Lower) / f.Total;
    }

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T>
    {
        Fractions<T> f = TLink.Split(p.Eta, p.Exp);
        T scale = 1 / f.Total, share = T.Min(p.Y, 1 - p.Y);
        T commoner = T.IfLess(p.Y, 0.5, f.Upper, f.Lower) * scale, rarer = T.IfLess(p.Y, 0.5, f.Lower, f.Upper) * scale;
        if (!LaneMath.IsSafeProbability(T.IfLess(0, share, commoner * rarer, commoner)))
            return FarLog(p.Y, p.Eta);

        // The terms beside each logarithm restore what rounding takes from a probability near 1.
        T log = LaneMath.Log(commoner) + (1 - commoner - rarer);
        if (T.AllLess(share, 1e-30))
            return log;
        return (1 - share) * log + share * (LaneMath.Log(rarer) + (1 - rarer - commoner));
    }

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T> =>
        new(Scores(p, out T success, out T failure) ? p.Y * success + (1 - p.Y) * failure : FarScore(p.Y, p.Eta));

    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        if (!Scores(p, out T success, out T failure))
            return FarCurve(p.Y, p.Eta);
        T g = TLink.LogDensitySlope(p.Eta, p.Exp, out T c);
        T lower = T.Max(success * (success - g), 0), upper = T.Max(failure * (failure - g), 0);
        return new Curvature<T>(
            p.Y * lower + (1 - p.Y) * upper,
            p.Y * (lower * (g - 2 * success) - success * c) + (1 - p.Y) * (upper * (g - 2 * failure) - failure * c),
            score: p.Y * success + (1 - p.Y) * failure);
    }

    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => slope = 0;

    /// <summary>The scores of those outcomes that the row has, with one division. False if a probability underflows.</summary>
    [MethodImpl(Hot.Inline)]
    private static bool Scores<T>(Point<T> p, out T success, out T failure) where T : struct, ILane<T>
    {
        Fractions<T> f = TLink.Split(p.Eta, p.Exp);
        T lower = T.IfLess(0, p.Y, f.Lower, 1), upper = T.IfLess(p.Y, 1, f.Upper, 1);
        T both = lower * upper, scale = f.Density / both;
        success = scale * upper;
        failure = -(scale * lower);
        return LaneMath.IsSafeProbability(both);
    }

    [MethodImpl(Hot.Loop)]
    private static T FarLog<T>(T y, T eta) where T : struct, ILane<T> => Binomial<TLink>.Log(new Point<T>(y, eta, 0, 0, 0));

    [MethodImpl(Hot.Loop)]
    private static T FarScore<T>(T y, T eta) where T : struct, ILane<T> => Binomial<TLink>.Score(new Point<T>(y, eta, 0, 0, 0)).Eta;

    [MethodImpl(Hot.Loop)]
    private static Curvature<T> FarCurve<T>(T y, T eta) where T : struct, ILane<T>
    {
        Curvature<T> curve = Binomial<TLink>.Curve(new Point<T>(y, eta, 0, 0, 0));
        return new Curvature<T>(curve.Weight, curve.WeightEta, score: FarScore(y, eta));
    }
}

internal class DirectBinomialModel<TLink> : BinomialModel<DirectBinomial<TLink>, TLink> where TLink : unmanaged, IDirectLink
{
    public override double TermCost => 4;

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) =>
        new ProbabilityKernels<DirectBinomial<TLink>>(interceptsOnly, unitWeights);
}
