using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary><see cref="Ordinal{TLink}"/> from the probabilities themselves, wherever they do not underflow.</summary>
internal readonly struct DirectOrdinal<TLink> : IProbability where TLink : struct, IDirectLink
{
    public static bool UsesExp => false;

    public static int Auxiliaries => 2;

    [MethodImpl(Hot.Inline)]
    public static T Probability<T>(Point<T> p) where T : struct, ILane<T> => Between(p.A - p.Eta, p.B - p.Eta, out _, out _);

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T>
    {
        T probability = Probability(p);
        return LaneMath.IsSafeProbability(probability) ? LaneMath.Log(probability) : Ordinal<TLink>.Log(p);
    }

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        T probability = Between(p.A - p.Eta, p.B - p.Eta, out T above, out T below), scale = 1 / probability;
        return LaneMath.IsSafeProbability(probability)
            ? new Partials<T>((below - above) * scale, above * scale, -below * scale)
            : Ordinal<TLink>.Score(p);
    }

    [MethodImpl(Hot.Loop)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        T a = p.A - p.Eta, b = p.B - p.Eta, probability = Between(a, b, out T above, out T below), scale = 1 / probability;
        if (!LaneMath.IsSafeProbability(probability))
            return Ordinal<TLink>.Curve(p);
        T slopeA = TLink.LogDensitySlope(a, Exp(a), out T curvatureA), slopeB = TLink.LogDensitySlope(b, Exp(b), out T curvatureB);
        return Ordinal<TLink>.Cumulants(above * scale, slopeA, curvatureA, below * scale, slopeB, curvatureB);
    }

    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => slope = 0;

    [MethodImpl(Hot.Inline)]
    private static T Exp<T>(T x) where T : struct, ILane<T> => TLink.UsesExp ? LaneMath.Factor(x) : 0;

    /// <summary>F(a) - F(b), as a difference within whichever tail is the smaller, and f at both ends.</summary>
    [MethodImpl(Hot.Loop)]
    private static T Between<T>(T a, T b, out T above, out T below) where T : struct, ILane<T>
    {
        Fractions<T> top = TLink.Split(a, Exp(a)), bottom = TLink.Split(b, Exp(b));
        T scaleA = 1 / top.Total, scaleB = 1 / bottom.Total, lower = top.Lower * scaleA, upper = bottom.Upper * scaleB;
        above = top.Density * scaleA;
        below = bottom.Density * scaleB;
        return T.IfLess(lower, upper, lower - bottom.Lower * scaleB, upper - top.Upper * scaleA);
    }
}

internal sealed class DirectOrdinalModel<TLink> : OrdinalModel<TLink> where TLink : unmanaged, IDirectLink
{
    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) =>
        new ProbabilityKernels<DirectOrdinal<TLink>>(interceptsOnly, unitWeights);
}
