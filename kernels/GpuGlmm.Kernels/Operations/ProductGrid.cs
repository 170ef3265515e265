namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// Says that a list of nodes is made of whole product grids, one after another. Within a grid the first w abscissas take every
/// combination of the same m values, the first changing fastest, and any others are constant. The m values are symmetric about zero.
/// </summary>
/// <param name="Points">m.</param>
/// <param name="Nodes">The nodes of one grid, m to the power w.</param>
internal readonly record struct ProductGrid(long Points, long Nodes)
{
    /// <summary>What holds for any list: each node is a grid of its own.</summary>
    public static ProductGrid None => new(1, 1);

    /// <summary>The largest grids that are whole in a part of the list.</summary>
    public ProductGrid Within(int first, int count) =>
        Nodes <= 1 || (first % Nodes == 0 && count % Nodes == 0) ? this : (this with { Nodes = Nodes / Points }).Within(first, count);
}
