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
    private int? longestSegment;
    private double? mostBelow;

    /// <summary>Null unless the batch is made of copies of another.</summary>
    public BatchCopies? Copies { get; init; }

    /// <summary>The rows of the longest segment.</summary>
    public int LongestSegment => longestSegment ??= FindLongestSegment();

    /// <summary>The most innermost units, counted by their weights, below any one unit.</summary>
    public double MostBelow => mostBelow ??= FindMostBelow();

    /// <summary>One number for each row slot; nothing for a column of ones, which is not stored.</summary>
    public ReadOnlySpan<double> RowPlane(long plane) => plane < 0 ? [] : Data.Slice(plane, (int)Layout.Slots);

    /// <summary>The slots of a segment's rows, which are a tile's width apart.</summary>
    public (int First, int End) Slots(int segment) => Data.Slice(segment / Layout.TileWidth, 2) is [double first, double end]
        ? ((int)first + segment % Layout.TileWidth, (int)end)
        : default;

    /// <summary>The segments of a unit besides its first, which is the one with the unit's own number.</summary>
    public (int First, int End) FurtherSegments(int unit) =>
        unit < Layout.SplitUnits && Data.Slice(Layout.FoldTable + unit, 2) is [double first, double end] ? ((int)first, (int)end) : default;

    /// <summary>The largest absolute value in a column of Z. A plain GLM has a column of ones in place of Z.</summary>
    public double LargestZ(int column) => column < LargestValues.Length ? LargestValues[column] : 1;

    private int FindLongestSegment()
    {
        double slots = Layout.TileWidth;
        ReadOnlySpan<double> starts = Data.Slice(0, (int)Layout.FoldTable);
        for (int tile = 1; tile < starts.Length; tile++)
            slots = Math.Max(slots, starts[tile] - starts[tile - 1]);
        return (int)slots / Layout.TileWidth;
    }

    private double FindMostBelow()
    {
        double most = 0;
        double[]? below = null;
        for (int l = 1; l < Levels.Length; l++)
        {
            (_, int[]? parents, double[]? weights, _) = Levels[l - 1];
            double[] counts = new double[Levels[l].Count];
            for (int u = 0; u < parents!.Length; u++)
                most = Math.Max(most, counts[parents[u]] += (weights?[u] ?? 1) * (below?[u] ?? 1));
            below = counts;
        }

        return most;
    }
}

/// <summary>Holds the batches between passes.</summary>
internal interface IBatchStore : IDisposable
{
    int Count { get; }

    /// <summary>The number of segments in the largest batch.</summary>
    int MostSegments { get; }

    /// <summary>Gives a batch that stays valid until it is released. Several threads call this at once, for different batches.</summary>
    Batch Acquire(int index);

    void Release(Batch batch);

    /// <summary>A batch that is in memory without being acquired; else null.</summary>
    Batch? Peek(int index) => null;
}

/// <summary>Batches that stay in memory.</summary>
internal sealed class MemoryBatchStore(Batch[] batches, Slabs? slabs = null) : IBatchStore
{
    public int Count => batches.Length;

    public int MostSegments { get; } = batches.Length == 0 ? 0 : batches.Max(batch => batch.Layout.Segments);

    public Batch Acquire(int index) => batches[index];

    public Batch? Peek(int index) => index < batches.Length ? batches[index] : null;

    public void Release(Batch batch)
    {
    }

    public void Dispose()
    {
        Array.ForEach(batches, batch => batch.Data.Dispose());
        slabs?.Dispose();
    }
}
