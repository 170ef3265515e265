using GpuGlmm.Kernels.Families;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>What a design needs to know besides the formula.</summary>
/// <param name="Response">The values that the family accepts.</param>
/// <param name="Family">The family's name, for messages.</param>
/// <param name="Weights">The column of row weights.</param>
/// <param name="LevelWeights">For a group, as the user names it, the column of its units' weights.</param>
/// <param name="Threads">The most threads to use; 0 for all cores. The result does not depend on it.</param>
internal sealed record DesignOptions(
    ResponseKind Response, string Family, string? Weights = null,
    IReadOnlyDictionary<string, string>? LevelWeights = null, int Threads = 0)
{
    /// <summary>The order of a column's levels, where the table declares one.</summary>
    public Func<string, string[]?> DeclaredLevels { get; init; } = _ => null;

    /// <summary>How the table reads a column that has value labels.</summary>
    public Func<string, Coding?> CodingOf { get; init; } = _ => null;

    public SurveyDesign? Survey { get; init; }
}

/// <summary>What to read from a table. A row is dropped when a value is missing from a part that is read.</summary>
[Flags]
internal enum DesignParts
{
    /// <summary>The columns of X and Z, and the offsets. These are always read.</summary>
    Predictors = 0,

    Groups = 1,

    /// <summary>The response, with the trials and all weights.</summary>
    Response = 2,

    All = Groups | Response,
}
