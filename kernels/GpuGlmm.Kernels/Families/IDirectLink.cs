using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// A link whose probabilities can be had without logarithms or divisions. They underflow far in a tail, where a density turns to
/// <see cref="ILink.At"/> instead.
/// </summary>
internal interface IDirectLink : ILink
{
    /// <summary>Whether the functions below read exp x.</summary>
    static abstract bool UsesExp { get; }

    static abstract Fractions<T> Split<T>(T x, T exp) where T : struct, ILane<T>;

    /// <summary>The first derivative of log f, and the second.</summary>
    static abstract T LogDensitySlope<T>(T x, T exp, out T curvature) where T : struct, ILane<T>;
}

/// <summary>The numerators of F, 1 - F and f at one point, and their common denominator.</summary>
[method: MethodImpl(Hot.Inline)]
internal readonly struct Fractions<T>(T lower, T upper, T density, T total)
{
    public readonly T Lower = lower, Upper = upper, Density = density, Total = total;
}

/// <summary>A density of single outcomes, whose rows' probabilities can be multiplied before one logarithm is taken.</summary>
internal interface IProbability : IDensity
{
    /// <summary>exp ℓ. It may be wrong where it fails <see cref="LaneMath.IsSafeProbability"/>.</summary>
    static abstract T Probability<T>(Point<T> p) where T : struct, ILane<T>;
}
