using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// The kernel side of an inverse link h: the response's mean at η, and that mean averaged over a normal effect. Families with the same
/// link share one. Only a truncated mean reads the row's dispersion a.
/// </summary>
internal interface IMean
{
    /// <summary>h(η).</summary>
    static abstract T At<T>(T eta, T a) where T : struct, ILane<T>;

    /// <summary>E[h(η + sqrt(variance) Z)] for a standard normal Z.</summary>
    static abstract Average<T> Over<T>(T eta, T variance, T a) where T : struct, ILane<T>;
}

/// <summary>
/// An averaged mean, its first two derivatives in η, and its derivative in log a. Its derivative in the variance is half the curvature.
/// </summary>
[method: MethodImpl(Hot.Inline)]
internal readonly struct Average<T>(T mean, T slope, T curvature, T byLogDispersion = default) where T : struct
{
    public readonly T Mean = mean, Slope = slope, Curvature = curvature, ByLogDispersion = byLogDispersion;
}
