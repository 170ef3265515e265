using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>The chain rule for g(ℓ), where ℓ is a family's log density. See docs/methods/families.md.</summary>
internal static class OuterFunction
{
    /// <summary>
    /// The curvature of g(ℓ), for a g with g'' = g' k and g''' = g'' (2k - 1), as log(ω + exp ℓ) and -log(1 - exp ℓ) both have.
    /// Each product pairs a large factor with a small one, so that none overflows.
    /// </summary>
    /// <param name="slope">g'.</param>
    /// <param name="k">g'' / g'.</param>
    /// <param name="scores">The scores of ℓ.</param>
    /// <param name="c">The curvature of ℓ.</param>
    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(T slope, T k, Partials<T> scores, Curvature<T> c) where T : struct, ILane<T>
    {
        T score = slope * scores.Eta, weight = slope * c.Weight, squares = score * (k * scores.Eta), third = 2 * k - 1;
        return new Curvature<T>(
            weight - squares,
            slope * c.WeightEta + 3 * score * (k * c.Weight) - squares * (third * scores.Eta),
            slope * c.ScoreA + score * (k * scores.A),
            slope * c.WeightA + weight * (k * scores.A) - 2 * score * (k * c.ScoreA) - squares * (third * scores.A),
            score: score);
    }

    /// <summary>The scores that belong to a curvature, which beyond an edge are not those of ℓ.</summary>
    [MethodImpl(Hot.Inline)]
    public static Partials<T> ScoresOf<TDensity, T>(Point<T> p, Curvature<T> c) where TDensity : IDensity where T : struct, ILane<T>
    {
        Partials<T> scores = TDensity.Score(p);
        return new Partials<T>(TDensity.HasEdge ? c.Score : scores.Eta, scores.A);
    }
}
