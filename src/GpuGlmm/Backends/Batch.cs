namespace GpuGlmm.Backends;

/// <summary>The units of one level within a batch.</summary>
/// <param name="Ids">Each unit's number in the rows that the batch was packed from.</param>
/// <param name="Parent">Each unit's parent's position in the next level of the batch; null at the outermost level.</param>
/// <param name="Weight">Each unit's own weight; null for 1.</param>
/// <param name="Mass">The product of a unit's weight and its ancestors'; null for 1.</param>
internal sealed record BatchLevel(int[] Ids, int[]? Parent, double[]? Weight, double[]? Mass)
{
    public int Count => Ids.Length;
}

/// <summary>Whole outermost clusters, packed for the kernels. A pass over the data is a sum over batches.</summary>
/// <param name="Layout">Where things lie in <paramref name="Data"/>.</param>
/// <param name="Data">The rows.</param>
/// <param name="Levels">The levels from the innermost outwards. A plain GLM has one, of arbitrary runs of rows.</param>
/// <param name="LargestValues">The largest absolute value in each column of Z.</param>
internal sealed record Batch(BatchLayout Layout, AlignedBuffer Data, BatchLevel[] Levels, double[] LargestValues)
{
    /// <summary>The largest absolute value in a column of Z. A plain GLM has a column of ones in place of Z.</summary>
    public double LargestZ(int column) => column < LargestValues.Length ? LargestValues[column] : 1;
}

/// <summary>Holds the batches between passes.</summary>
internal interface IBatchStore : IDisposable
{
    int Count { get; }

    /// <summary>Gives a batch that stays valid until it is released. Several threads call this at once, for different batches.</summary>
    Batch Acquire(int index);

    void Release(Batch batch);
}

/// <summary>Batches that stay in memory.</summary>
internal sealed class MemoryBatchStore(Batch[] batches, Slabs? slabs = null) : IBatchStore
{
    public int Count => batches.Length;

    public Batch Acquire(int index) => batches[index];

    public void Release(Batch batch)
    {
    }

    public void Dispose()
    {
        Array.ForEach(batches, batch => batch.Data.Dispose());
        slabs?.Dispose();
    }
}
