using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// What a density does beyond the edge of its link's range, which is at η = 0. The mean stays at its limit there, so a response is either
/// certain, as a count of zero is, or impossible. Neither has a slope, so the search for a mode follows the scores of this class instead.
/// They decide only where the nodes lie. See docs/methods/families.md.
/// </summary>
internal static class Edge
{
    /// <summary>The log of an impossible response's probability. It is finite, so that a weight of zero removes it.</summary>
    public const double Impossible = -1e20;

    /// <summary>How much more an impossible row weighs than an ordinary one.</summary>
    private const double Stiffness = 1e6;

    /// <summary>
    /// A Newton step takes an impossible row this share of its depth inside the range. From so near the edge, later steps approach the
    /// mode without passing it.
    /// </summary>
    private const double Rebound = 1e-3;

    /// <summary>The distance in η over which a certain response stops pulling.</summary>
    private const double Fade = 0.3;

    /// <summary>For an impossible response, a pull back into the range.</summary>
    /// <param name="eta">η, beyond the edge.</param>
    /// <param name="inwards">The sign of η within the range.</param>
    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Repel<T>(T eta, T inwards) where T : struct, ILane<T>
    {
        T inverse = 1 / T.Max(LaneMath.Abs(eta), 1e-30);
        return new Curvature<T>(Stiffness / (1 + Rebound) * inverse * inverse, 0, score: Stiffness * inwards * inverse);
    }

    /// <summary>For a certain response, its score at the edge, fading smoothly to zero.</summary>
    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Release<T>(T eta, T scoreAtEdge) where T : struct, ILane<T>
    {
        T rate = 2 / (Fade * Fade) * eta;
        T score = scoreAtEdge * LaneMath.Exp(-0.5 * rate * eta);
        return new Curvature<T>(score * rate, score * (2 / (Fade * Fade) - rate * rate), score: score);
    }
}
