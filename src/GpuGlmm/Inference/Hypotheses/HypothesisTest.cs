using GpuGlmm.Inference;

namespace GpuGlmm;

/// <summary>Wald tests of linear hypotheses about a fit's estimates, singly and jointly.</summary>
public sealed record HypothesisTest
{
    internal HypothesisTest(IReadOnlyList<Coefficient> estimates, TermTest joint, double confidenceLevel) =>
        (Estimates, Joint, ConfidenceLevel) = (estimates, joint, confidenceLevel);

    /// <summary>For each hypothesis, its left side less its right side.</summary>
    public IReadOnlyList<Coefficient> Estimates { get; }

    /// <summary>The p-value of each hypothesis by itself.</summary>
    public IReadOnlyList<double?> PValues => [.. Estimates.Select(Wald.PValue)];

    /// <summary>The p-values with Holm's adjustment, which bounds the chance of rejecting any true hypothesis among them.</summary>
    public IReadOnlyList<double?> AdjustedPValues
    {
        get
        {
            double?[] adjusted = [.. PValues];
            int remaining = adjusted.Count(p => p is not null);
            double largest = 0;
            foreach ((int i, double? p) in PValues.Index().Where(one => one.Item is not null).OrderBy(one => one.Item))
                adjusted[i] = largest = Math.Max(largest, Math.Min(remaining-- * p!.Value, 1));
            return adjusted;
        }
    }

    /// <summary>The test that all of them hold. A hypothesis that follows from earlier ones adds no degree of freedom.</summary>
    public TermTest Joint { get; }

    /// <summary>What to know before trusting the tests.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; internal init; } = [];

    internal double ConfidenceLevel { get; }

    /// <summary>What exp of an estimate is, if that has a meaning.</summary>
    internal string? RatioName { get; init; }
}
