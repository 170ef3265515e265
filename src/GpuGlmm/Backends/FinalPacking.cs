using GpuGlmm.Design;
using GpuGlmm.Tables;

namespace GpuGlmm.Backends;

/// <summary>
/// Packs rows that nothing will read again. The memory of their columns goes back to the system as the batches grow, so that the
/// process never holds the rows twice. The batches are the very same as those of <see cref="BatchPlan.PackAll"/>.
/// </summary>
internal static class FinalPacking
{
    /// <summary>Memory goes back in whole huge pages, and a shorter column of numbers need not contain one.</summary>
    public const int LeastRows = 2 * LargeArray.HugePageBytes / sizeof(double);

    /// <summary>Packs the rows and destroys them, with the frame that they were made from. The caller must keep neither.</summary>
    public static MemoryBatchStore Pack(Workload work, Frame source, BatchSize size, int threads, CancellationToken cancellation)
    {
        if (work.Rows.Count < LeastRows)
            return work.Plan(size).PackAll(threads, cancellation);
        var packed = RowArrays.Of(work.Rows);
        RowArrays.Of(source).Except(packed).Discard(source.RowCount);
        BatchPlan plan = work.Plan(size);
        if (!plan.RowsAreInOrder)
        {
            int[] places = plan.RenumberRows();
            packed.Move(places, threads, cancellation);
            LargeArray.Discard(places.AsSpan());
        }

        return plan.PackInRounds(threads, packed.Discard, cancellation);
    }
}
