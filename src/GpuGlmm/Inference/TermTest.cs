using GpuGlmm.Inference;
using GpuGlmm.Numerics;

namespace GpuGlmm;

/// <summary>The Wald test that all coefficients of one fixed term are zero, with every other term in the model.</summary>
public sealed record TermTest
{
    internal TermTest(string term, int df, double? statistic) => (Term, Df, Statistic) = (term, df, statistic);

    /// <summary>The term as the formula spells it.</summary>
    public string Term { get; }

    /// <summary>How many of its coefficients were estimated.</summary>
    public int Df { get; }

    /// <summary>The chi-squared statistic. Null if the coefficients' covariance is singular, as with too few clusters.</summary>
    public double? Statistic { get; }

    /// <summary>Satterthwaite's degrees of freedom, if the test refers the statistic over <see cref="Df"/> to the F distribution.</summary>
    public double? DenominatorDf { get; internal init; }

    /// <summary>The p-value.</summary>
    public double? PValue => Statistic is not { } statistic ? null
        : DenominatorDf is { } denominator ? FDistribution.Tail(statistic / Df, Df, denominator)
        : ChiSquare.Tail(statistic, Df);
}
