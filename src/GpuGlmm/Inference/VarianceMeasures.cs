namespace GpuGlmm;

/// <summary>How much the levels and the fixed effects matter, on the scale of the linear predictor.</summary>
public sealed record VarianceMeasures
{
    internal VarianceMeasures()
    {
    }

    /// <summary>For each level, the correlation of two rows in one of its units, given the fixed effects.</summary>
    public IReadOnlyList<Coefficient> IntraclassCorrelations { get; internal init; } = [];

    /// <summary>
    /// For each level with normal effects, the median of the odds or rate ratio between the higher and the lower of two of its units
    /// in the same parent. Empty without a <see cref="GlmmFit.RatioName"/>.
    /// </summary>
    public IReadOnlyList<Coefficient> MedianRatios { get; internal init; } = [];

    /// <summary>Nakagawa and Schielzeth's share of the variance that the fixed effects explain.</summary>
    public double? MarginalR2 { get; internal init; }

    /// <summary>The share that the fixed and random effects explain together.</summary>
    public double? ConditionalR2 { get; internal init; }

    /// <summary>Why some of these are missing, or what limits their meaning; otherwise null.</summary>
    public string? Note { get; internal init; }
}
