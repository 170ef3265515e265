using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>The first three derivatives of a function of one variable.</summary>
[method: MethodImpl(Hot.Inline)]
internal readonly struct ThreeDerivatives<T>(T first, T second, T third) where T : struct
{
    public readonly T First = first, Second = second, Third = third;
}

/// <summary>Gives a density another link. It is written in u, and u is a function of the new η.</summary>
internal static class ChainRule
{
    /// <param name="score">∂ℓ/∂u.</param>
    /// <param name="c">The curvature in u.</param>
    /// <param name="u">The derivatives of u in η.</param>
    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(T score, Curvature<T> c, ThreeDerivatives<T> u) where T : struct, ILane<T> => new(
        c.Weight * u.First * u.First - score * u.Second,
        (c.WeightEta * u.First * u.First + 3 * c.Weight * u.Second) * u.First - score * u.Third,
        c.ScoreA * u.First,
        c.WeightA * u.First * u.First - c.ScoreA * u.Second,
        score: score * u.First);

    /// <summary>The first curvature where x &lt; y, and the second elsewhere.</summary>
    [MethodImpl(Hot.Inline)]
    public static Curvature<T> IfLess<T>(T x, T y, Curvature<T> then, Curvature<T> otherwise) where T : struct, ILane<T> => new(
        T.IfLess(x, y, then.Weight, otherwise.Weight),
        T.IfLess(x, y, then.WeightEta, otherwise.WeightEta),
        T.IfLess(x, y, then.ScoreA, otherwise.ScoreA),
        T.IfLess(x, y, then.WeightA, otherwise.WeightA),
        score: T.IfLess(x, y, then.Score, otherwise.Score));
}
