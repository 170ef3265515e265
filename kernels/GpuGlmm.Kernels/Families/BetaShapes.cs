using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// The shapes p = μφ and q = (1 - μ)φ of a beta distribution with the logit link. Where ℓ = G(p) + H(q), the chain rule needs only the
/// derivatives of G in log p and of H in log q, since ∂ log p / ∂η = 1 - μ and ∂ log q / ∂η = -μ. See docs/methods/families.md.
/// </summary>
internal readonly struct BetaShapes<T> where T : struct, ILane<T>
{
    /// <summary>μ, 1 - μ and φ.</summary>
    public readonly T Mean, Rest, Precision;

    [MethodImpl(Hot.Inline)]
    public BetaShapes(Point<T> point)
    {
        T odds = LaneMath.Bound(point.Exp);
        Rest = 1 / (1 + odds);
        Mean = odds * Rest;
        Precision = point.A;
    }

    public T P
    {
        [MethodImpl(Hot.Inline)]
        get => Mean * Precision;
    }

    public T Q
    {
        [MethodImpl(Hot.Inline)]
        get => Rest * Precision;
    }

    [MethodImpl(Hot.Inline)]
    public Partials<T> Score(T g1, T h1) => new(Rest * g1 - Mean * h1, (g1 + h1) / Precision);

    [MethodImpl(Hot.Loop)]
    public Curvature<T> Curve(ThreeDerivatives<T> g, ThreeDerivatives<T> h)
    {
        T spread = Mean * Rest, first = g.First + h.First, second = Rest * g.Second - Mean * h.Second;
        T rest2 = Rest * Rest, mean2 = Mean * Mean;
        return new Curvature<T>(
            spread * first - rest2 * g.Second - mean2 * h.Second,
            spread * (3 * second + (Rest - Mean) * first) - rest2 * Rest * g.Third + mean2 * Mean * h.Third,
            second / Precision,
            (spread * (g.Second + h.Second) - rest2 * g.Third - mean2 * h.Third) / Precision);
    }
}
