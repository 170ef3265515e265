using GpuGlmm.Inference;
using GpuGlmm.Numerics;

namespace GpuGlmm;

/// <summary>Whether counts vary more than their family allows, given the random effects.</summary>
public sealed record Overdispersion
{
    internal Overdispersion(double statistic, double df) => (Statistic, Df) = (statistic, df);

    /// <summary>The sum of the squared Pearson residuals.</summary>
    public double Statistic { get; }

    /// <summary>The rows, less the fixed effects and the effective number of unit effects.</summary>
    public double Df { get; }

    /// <summary>About 1 if the family's variance is right.</summary>
    public double Ratio => Statistic / Df;

    /// <summary>The chi-squared test of a ratio above 1. It is rough where most expected counts are below 5.</summary>
    public double PValue => ChiSquare.Tail(Statistic, Df);
}
