using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Backends;

/// <summary>The work that a backend is chosen and sized for.</summary>
/// <param name="Rows">The data.</param>
/// <param name="Shape">Its columns.</param>
/// <param name="Family">The family.</param>
/// <param name="RowsApart">Whether a plain GLM needs each row as a cluster of its own.</param>
internal sealed record Workload(ModelRows Rows, ModelShape Shape, FamilyModel Family, bool RowsApart = false)
{
    /// <summary>The number of nested random effects above a row.</summary>
    public int Dimensions => Shape.Levels[..Shape.Nested].Sum(level => level.Columns.Length);

    public BatchPlan Plan(BatchSize size) => new(Rows, Shape, Family, size, RowsApart);
}
