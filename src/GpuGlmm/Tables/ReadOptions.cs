namespace GpuGlmm;

/// <summary>Settles what a data file leaves open. Whatever is null is found from the file.</summary>
public sealed record ReadOptions
{
    /// <summary>The character between fields. A space stands for any run of spaces and tabs.</summary>
    public char? Delimiter { get; init; }

    /// <summary>The decimal mark: a point or a comma.</summary>
    public char? DecimalMark { get; init; }

    /// <summary>The name of the text encoding, such as <c>windows-1250</c>. A byte-order mark overrides it.</summary>
    public string? Encoding { get; init; }

    /// <summary>The name of a workbook's sheet.</summary>
    public string? Sheet { get; init; }

    /// <summary>The number of lines above the header.</summary>
    public int? SkipLines { get; init; }

    /// <summary>The texts that mean a missing value, in place of NA, NaN, NULL and the like. An empty cell is always missing.</summary>
    public IReadOnlyList<string>? MissingValues { get; init; }

    /// <summary>Whether a Stata or SPSS variable whose values all have labels is a factor. If not, it is its numeric codes.</summary>
    public bool ValueLabels { get; init; } = true;
}
