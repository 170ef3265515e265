namespace GpuGlmm.Tables;

/// <summary>What a column is wanted for, which decides how its cells are read.</summary>
internal enum ColumnRole
{
    /// <summary>
    /// Numbers, dates or true/false as a <see cref="NumericColumn"/>, otherwise text. A stray word among numbers is an error.
    /// </summary>
    Inferred,

    /// <summary>As <see cref="Inferred"/>, but dates, and numbers mixed with words, are text: the argument of <c>factor()</c>.</summary>
    Factor,

    /// <summary>Always a <see cref="TextColumn"/> of the exact text, so that 007 is not 7: a grouping column.</summary>
    Labels,

    /// <summary>As <see cref="Labels"/>, for a column that is only copied to the output, so that its spellings do not matter.</summary>
    Copied,
}

/// <summary>One column in one role. The same column may be requested in several roles.</summary>
internal sealed record ColumnRequest(string Name, ColumnRole Role = ColumnRole.Inferred);
