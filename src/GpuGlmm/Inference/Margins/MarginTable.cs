namespace GpuGlmm;

/// <summary>Mean responses, or effects on them, integrated over the random effects and averaged over rows.</summary>
public sealed record MarginTable
{
    internal MarginTable(IReadOnlyList<Margin> margins, long rows, double confidenceLevel) =>
        (Margins, Rows, ConfidenceLevel) = (margins, rows, confidenceLevel);

    /// <summary>One for each effect, each combination of values and each ordered category, the last varying fastest.</summary>
    public IReadOnlyList<Margin> Margins { get; }

    /// <summary>How many rows they are averaged over.</summary>
    public long Rows { get; }

    /// <summary>What to know before trusting them.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; internal init; } = [];

    internal double ConfidenceLevel { get; }
}

/// <summary>One line of a <see cref="MarginTable"/>.</summary>
public sealed record Margin
{
    internal Margin(Coefficient value, string? effect, IReadOnlyList<(string Column, string Value)> at, string? category) =>
        (Value, Effect, At, Category) = (value, effect, at, category);

    /// <summary>The figure, with its standard error by the delta method. Its name spells out the other properties.</summary>
    public Coefficient Value { get; }

    /// <summary>
    /// A column of numbers, for the derivative in it; or a factor's column and level, for the difference from the reference level.
    /// Null for a mean response.
    /// </summary>
    public string? Effect { get; }

    /// <summary>The values that all rows were set to.</summary>
    public IReadOnlyList<(string Column, string Value)> At { get; }

    /// <summary>For an ordinal model, the category whose probability stands in for the mean response.</summary>
    public string? Category { get; }
}
