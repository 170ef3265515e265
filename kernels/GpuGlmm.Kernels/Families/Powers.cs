using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Families;

/// <summary>A link whose mean is a power of η, for η above zero.</summary>
internal interface IPower
{
    static abstract string Name { get; }

    static abstract double Exponent { get; }

    static abstract T Mean<T>(T eta) where T : struct, ILane<T>;

    /// <inheritdoc cref="IMean.Over"/>
    static abstract Average<T> MeanOver<T>(T eta, T variance) where T : struct, ILane<T>;
}

/// <summary>μ = η, and zero below the edge.</summary>
internal readonly struct IdentityLink : IPower, IDoubleOnly
{
    public static string Name => "identity";

    public static double Exponent => 1;

    [MethodImpl(Hot.Inline)]
    public static T Mean<T>(T eta) where T : struct, ILane<T> => eta;

    [MethodImpl(Hot.Loop)]
    public static Average<T> MeanOver<T>(T eta, T variance) where T : struct, ILane<T>
    {
        T sd = Sd(variance);
        Fractions<T> split = Probit.Split(eta / sd, eta);
        T within = split.Lower / split.Total, density = split.Density / (split.Total * sd);
        return new Average<T>(eta * within + variance * density, within, density);
    }

    /// <summary>An SD that η can be divided by, even where there is no variance.</summary>
    [MethodImpl(Hot.Inline)]
    public static T Sd<T>(T variance) where T : struct, ILane<T> => T.Max(T.Sqrt(variance), 1e-100);
}

/// <summary>μ = η², and zero below the edge.</summary>
internal readonly struct SqrtLink : IPower, IDoubleOnly
{
    public static string Name => "sqrt";

    public static double Exponent => 2;

    [MethodImpl(Hot.Inline)]
    public static T Mean<T>(T eta) where T : struct, ILane<T> => eta * eta;

    [MethodImpl(Hot.Loop)]
    public static Average<T> MeanOver<T>(T eta, T variance) where T : struct, ILane<T>
    {
        Average<T> root = IdentityLink.MeanOver(eta, variance);
        return new Average<T>(eta * root.Mean + variance * root.Slope, 2 * root.Mean, 2 * root.Slope);
    }
}

/// <summary>μ = 1 / η.</summary>
internal readonly struct InverseLink : IPower
{
    /// <summary>The most terms of the series. With the edge 5 SDs away, the last is 5e-6.</summary>
    private const int MostTerms = 12;

    public static string Name => "inverse";

    public static double Exponent => -1;

    [MethodImpl(Hot.Inline)]
    public static T Mean<T>(T eta) where T : struct, ILane<T> => 1 / eta;

    /// <summary>
    /// The integral diverges at the edge, however little probability lies there. This is its asymptotic series Σ (2k - 1)!! v^k / η^(2k+1),
    /// summed while the terms shrink, which leaves out the neighbourhood of the edge. From the edge on it is NaN.
    /// </summary>
    [MethodImpl(Hot.Loop)]
    public static Average<T> MeanOver<T>(T eta, T variance) where T : struct, ILane<T>
    {
        T inverse = T.IfLess(0, eta, 1, 0) / T.Max(eta, 0), ratio = variance * inverse * inverse;
        T mean = 0, slope = 0, curvature = 0, term = inverse, power = 1;
        for (int k = 0; k < MostTerms; k++)
        {
            mean += term;
            slope -= power * term * inverse;
            curvature += power * (power + 1) * term * inverse * inverse;
            term = T.IfLess(power * ratio, 1, term * power * ratio, 0);
            power += 2;
        }

        return new Average<T>(mean, slope, curvature);
    }
}
