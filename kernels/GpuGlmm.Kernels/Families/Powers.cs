using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Kernels.Families;

/// <summary>A link whose mean is a power of η, for η above zero.</summary>
internal interface IPower
{
    static abstract string Name { get; }

    static abstract double Exponent { get; }

    static abstract T Mean<T>(T eta) where T : struct, ILane<T>;

    /// <inheritdoc cref="FamilyModel.MeanOver"/>
    static abstract (double Mean, double Slope, double Curvature) MeanOver(double eta, double variance);
}

/// <summary>μ = η, and zero below the edge.</summary>
internal readonly struct IdentityLink : IPower, IDoubleOnly
{
    public static string Name => "identity";

    public static double Exponent => 1;

    [MethodImpl(Hot.Inline)]
    public static T Mean<T>(T eta) where T : struct, ILane<T> => eta;

    public static (double Mean, double Slope, double Curvature) MeanOver(double eta, double variance)
    {
        double sd = Math.Max(Math.Sqrt(variance), 1e-100), within = Normal.CDF(0, sd, eta), density = Normal.PDF(0, sd, eta);
        return (eta * within + variance * density, within, density);
    }
}

/// <summary>μ = η², and zero below the edge.</summary>
internal readonly struct SqrtLink : IPower, IDoubleOnly
{
    public static string Name => "sqrt";

    public static double Exponent => 2;

    [MethodImpl(Hot.Inline)]
    public static T Mean<T>(T eta) where T : struct, ILane<T> => eta * eta;

    public static (double Mean, double Slope, double Curvature) MeanOver(double eta, double variance)
    {
        (double root, double within, _) = IdentityLink.MeanOver(eta, variance);
        return (eta * root + variance * within, 2 * root, 2 * within);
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
    /// summed while the terms shrink, which leaves out the neighbourhood of the edge.
    /// </summary>
    public static (double Mean, double Slope, double Curvature) MeanOver(double eta, double variance)
    {
        if (!(eta > 0))
            return (double.NaN, double.NaN, double.NaN);
        double mean = 0, slope = 0, curvature = 0, term = 1 / eta, ratio = variance / (eta * eta);
        for (int power = 1; power < 2 * MostTerms; term *= power * ratio, power += 2)
        {
            (mean, slope, curvature) = (mean + term, slope - power * term / eta, curvature + power * (power + 1) * term / (eta * eta));
            if (power * ratio >= 1)
                break;
        }

        return (mean, slope, curvature);
    }
}
