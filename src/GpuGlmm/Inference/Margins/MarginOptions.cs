namespace GpuGlmm;

/// <summary>Which margins to compute. With neither effects nor values, they are the effects of all predictors.</summary>
public sealed record MarginOptions
{
    /// <summary>
    /// The columns whose average effects are wanted. Without any, the margins are the mean responses at <see cref="At"/>.
    /// </summary>
    public IReadOnlyList<string> Effects { get; init; } = [];

    /// <summary>Columns that all rows are set to, each with an array of numbers or labels. Every combination is computed.</summary>
    public IReadOnlyList<(string Column, Array Values)> At { get; init; } = [];

    /// <summary>The coverage of the intervals. If null, that of the fit.</summary>
    public double? ConfidenceLevel { get; init; }

    /// <summary>
    /// Where the means are computed, as in <see cref="FitOptions.Device"/>. Each row is sent for a single pass, so the default is the CPU.
    /// </summary>
    public string Device { get; init; } = "cpu";

    /// <summary>Margins that another program has laid out, in place of <see cref="Effects"/> and <see cref="At"/>.</summary>
    internal Inference.MarginScenarios? Scenarios { get; init; }
}
