using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>A link for probabilities, given as the distribution F of a latent variable with density f.</summary>
internal interface ILink
{
    static abstract string Name { get; }

    /// <summary>The variance of F.</summary>
    static abstract double Variance { get; }

    static abstract T Cdf<T>(T x) where T : struct, ILane<T>;

    static abstract double Quantile(double p);

    /// <summary>Both tails at x, each accurate however small it is.</summary>
    static abstract Tails<T> At<T>(T x) where T : struct, ILane<T>;
}

/// <summary>A latent distribution at one point.</summary>
internal struct Tails<T> where T : struct, ILane<T>
{
    /// <summary>log F and log(1 - F).</summary>
    public T LogLower, LogUpper;

    /// <summary>f / F and f / (1 - F).</summary>
    public T Lower, Upper;

    /// <summary>The derivatives of the logs of <see cref="Lower"/> and <see cref="Upper"/>.</summary>
    public T LowerRate, UpperRate;

    /// <summary>The second derivative of log f.</summary>
    public T LogDensityCurvature;

    /// <summary>The derivative of log f.</summary>
    public readonly T Slope
    {
        [MethodImpl(Hot.Inline)]
        get => LowerRate + Lower;
    }
}
