using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>μ = η.</summary>
internal readonly struct LinearMean : IMean
{
    [MethodImpl(Hot.Inline)]
    public static T At<T>(T eta, T a) where T : struct, ILane<T> => eta;

    [MethodImpl(Hot.Inline)]
    public static Average<T> Over<T>(T eta, T variance, T a) where T : struct, ILane<T> => new(eta, 1, 0);
}

/// <summary>
/// μ = exp η, which is made to overflow where the lanes' exponential would level off. Its average is the mean of a lognormal variable,
/// which is also each of its derivatives in η.
/// </summary>
internal readonly struct ExponentialMean : IMean
{
    [MethodImpl(Hot.Inline)]
    public static T At<T>(T eta, T a) where T : struct, ILane<T> =>
        LaneMath.Exp(eta) * T.IfLess(eta, T.ExpLimit, 1, double.MaxValue);

    [MethodImpl(Hot.Inline)]
    public static Average<T> Over<T>(T eta, T variance, T a) where T : struct, ILane<T>
    {
        T mean = At(eta + variance * 0.5, a);
        return new Average<T>(mean, mean, mean);
    }
}

/// <summary>μ = F(η), for a distribution function F.</summary>
internal readonly struct ProbabilityMean<TLink> : IMean where TLink : struct, ILink
{
    [MethodImpl(Hot.Inline)]
    public static T At<T>(T eta, T a) where T : struct, ILane<T> => TLink.Cdf(eta);

    [MethodImpl(Hot.Inline)]
    public static Average<T> Over<T>(T eta, T variance, T a) where T : struct, ILane<T> =>
        NormalAverage.Of<ProbabilityMean<TLink>, T>(eta, variance, a, growth: 0);
}

/// <summary>μ = a power of η, and zero below the edge.</summary>
internal readonly struct PowerMean<TPower> : IMean where TPower : struct, IPower
{
    [MethodImpl(Hot.Inline)]
    public static T At<T>(T eta, T a) where T : struct, ILane<T> => TPower.Mean(T.Max(eta, 0));

    [MethodImpl(Hot.Inline)]
    public static Average<T> Over<T>(T eta, T variance, T a) where T : struct, ILane<T> => TPower.MeanOver(eta, variance);
}

/// <summary>μ = exp η, and 1 above the edge.</summary>
internal readonly struct RiskMean : IMean
{
    [MethodImpl(Hot.Inline)]
    public static T At<T>(T eta, T a) where T : struct, ILane<T> => LaneMath.Exp(T.Min(eta, 0));

    [MethodImpl(Hot.Loop)]
    public static Average<T> Over<T>(T eta, T variance, T a) where T : struct, ILane<T>
    {
        // The share beyond the edge and its density are the derivatives of the average of max(η, 0).
        Average<T> beyond = IdentityLink.MeanOver(eta, variance);
        T slope = LaneMath.Exp(eta + variance * 0.5 + Probit.At((-eta - variance) / IdentityLink.Sd(variance)).LogLower);
        return new Average<T>(slope + beyond.Slope, slope, slope - beyond.Curvature);
    }
}
