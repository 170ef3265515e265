using System.Runtime.CompilerServices;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Backends;

/// <summary>How a backend likes its batches. A cluster is never split among batches, so a batch may exceed these.</summary>
/// <param name="TileWidth">Lanes in a tile: a power of two from 8 to 1,024.</param>
/// <param name="Rows">Rows at which a batch is closed.</param>
/// <param name="Units">Innermost units at which a batch is closed.</param>
internal readonly record struct BatchSize(int TileWidth, int Rows, int Units);

/// <summary>Divides clusters among batches, in a way that depends on the data and the batch size alone.</summary>
internal sealed class BatchPlan
{
    /// <summary>Some twenty batches for each thread, so that little is lost in waiting for the last of a round.</summary>
    private const int RoundRowsPerThread = 1 << 17;

    /// <summary>The clusters and the rows that the batches before each one hold.</summary>
    private readonly List<int> bounds = [0], rowBounds = [0];

    /// <summary>The batches that are large enough for all threads to pack together.</summary>
    private readonly HashSet<int> shared = [];
    private readonly Grouping unitsOfCluster, rowsOfUnit;
    private readonly int[] unitOfRow;
    private readonly BatchPacker packer;
    private readonly bool large;

    /// <param name="rows">The data.</param>
    /// <param name="shape">Its columns.</param>
    /// <param name="family">The family, for the constant terms of the likelihood.</param>
    /// <param name="size">The batch size.</param>
    /// <param name="rowsApart">Whether a plain GLM needs each row as a cluster of its own, as robust standard errors do.</param>
    public BatchPlan(ModelRows rows, ModelShape shape, FamilyModel family, BatchSize size, bool rowsApart = false)
    {
        large = rows.Count > 100_000;
        if (rows.Unit is null)
            rows = InRuns(rows, rowsApart ? 1 : BatchPacker.SegmentRows);
        unitOfRow = rows.Unit!;
        rowsOfUnit = new Grouping(unitOfRow, rows.Levels[0].Count);
        int[] cluster = new int[rows.Levels[0].Count];
        for (int unit = 0; unit < cluster.Length; unit++)
        {
            cluster[unit] = unit;
            for (int l = 0; l < rows.Levels.Length - 1; l++)
                cluster[unit] = rows.Levels[l].Parent![cluster[unit]];
        }

        int clusters = rows.Levels[^1].Count, rowCount = 0, unitCount = 0, lastRow = -1;
        unitsOfCluster = new Grouping(cluster, clusters);
        for (int c = 0; c < clusters; c++)
        {
            foreach (int unit in unitsOfCluster.Members(c, c + 1))
            {
                ReadOnlySpan<int> members = rowsOfUnit.Members(unit, unit + 1);
                rowCount += members.Length;
                lastRow = Math.Max(lastRow, members is [.., int last] ? last : -1);
            }

            unitCount += unitsOfCluster.Size(c);
            if (rowCount >= size.Rows || unitCount >= size.Units || c == clusters - 1)
            {
                if (Math.Max(unitCount, rowCount / BatchPacker.SegmentRows) >= SharedLoop.LeastLanes)
                    shared.Add(Count);
                bounds.Add(c + 1);
                rowBounds.Add(rowBounds[^1] + rowCount);
                RowsAreInOrder &= lastRow < rowBounds[^1];
                rowCount = unitCount = 0;
            }
        }

        packer = new BatchPacker(rows, shape, family, rowsOfUnit, size.TileWidth);
    }

    public int Count => bounds.Count - 1;

    /// <summary>Whether the rows, as they were given, lie batch after batch.</summary>
    public bool RowsAreInOrder { get; } = true;

    /// <summary>Packs one batch. Different batches may be packed at once.</summary>
    public Batch Pack(int index, Slabs? slabs = null, int threads = 1) => packer.Pack(UnitsOf(index), slabs, threads);

    public MemoryBatchStore PackAll(int threads, CancellationToken cancellation) => PackInRounds(threads, null, cancellation);

    /// <param name="threads">The threads to pack with.</param>
    /// <param name="packedRows">Told after each round how many rows have been packed. Without it there is one round.</param>
    /// <param name="cancellation">Stops the packing between batches.</param>
    public MemoryBatchStore PackInRounds(int threads, Action<int>? packedRows, CancellationToken cancellation)
    {
        var batches = new Batch[Count];
        Slabs? slabs = large ? new Slabs() : null;
        long roundRows = packedRows is null ? long.MaxValue : (long)threads * RoundRowsPerThread;
        for (int first = 0, end = 1; end <= Count; end++)
        {
            if (end < Count && rowBounds[end] - rowBounds[first] < roundRows)
                continue;
            PackRound(batches, first, end, slabs, threads, cancellation);
            packedRows?.Invoke(rowBounds[end]);
            first = end;
        }

        return new MemoryBatchStore(batches, slabs);
    }

    /// <summary>
    /// Gives each row a new place, batch after batch, to which the caller must move it before packing. A unit's rows keep their order,
    /// so the batches do not change.
    /// </summary>
    [MethodImpl(Hot.Loop)]
    public int[] RenumberRows()
    {
        int[] batchOfUnit = new int[unitsOfCluster.Count];
        for (int index = 0; index < Count; index++)
        {
            foreach (int unit in UnitsOf(index))
                batchOfUnit[unit] = index;
        }

        int[] next = [.. rowBounds];
        int[] places = LargeArray.Of<int>(unitOfRow.Length);
        for (int row = 0; row < places.Length; row++)
            places[row] = next[batchOfUnit[unitOfRow[row]]]++;
        rowsOfUnit.Renumber(places);
        return places;
    }

    private void PackRound(Batch[] batches, int first, int end, Slabs? slabs, int threads, CancellationToken cancellation)
    {
        for (int index = first; index < end; index++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (shared.Contains(index))
                batches[index] = Pack(index, slabs, threads);
        }

        Workers.For(end - first, threads, offset =>
        {
            cancellation.ThrowIfCancellationRequested();
            batches[first + offset] ??= Pack(first + offset, slabs);
        });
    }

    private ReadOnlySpan<int> UnitsOf(int index) => unitsOfCluster.Members(bounds[index], bounds[index + 1]);

    private static ModelRows InRuns(ModelRows rows, int run)
    {
        int[] unit = new int[rows.Count];
        for (int i = 0; i < unit.Length; i++)
            unit[i] = i / run;
        return rows with { Unit = unit, Levels = [new LevelUnits((rows.Count + run - 1) / run, null, null)] };
    }
}
