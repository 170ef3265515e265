namespace GpuGlmm;

/// <summary>The rule that integrated out the random effects, and how exact it was.</summary>
public sealed record QuadratureSummary
{
    internal QuadratureSummary()
    {
    }

    /// <summary>Adaptive or ordinary.</summary>
    public QuadratureKind Kind { get; internal init; }

    /// <summary>Points per effect, from the innermost nested level outwards. Empty where the likelihood needs no quadrature.</summary>
    public IReadOnlyList<int> Points { get; internal init; } = [];

    /// <summary>The estimated error of the log-likelihood; null if no finer rule could be evaluated.</summary>
    public double? Error { get; internal init; }

    /// <summary>How far a finer rule would move any estimate, at most, in standard errors.</summary>
    public double? Shift { get; internal init; }

    /// <summary>How the crossed levels were integrated out; null if all levels are nested. The errors above include this one's.</summary>
    public CrossedSummary? Crossed { get; internal init; }
}
