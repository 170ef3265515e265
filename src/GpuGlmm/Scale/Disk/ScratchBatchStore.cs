using System.Collections.Concurrent;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Numerics;

namespace GpuGlmm.Scale;

/// <summary>Batches that are kept compact in scratch records, and unpacked into a worker's buffer for each pass.</summary>
internal sealed unsafe class ScratchBatchStore(Scratch scratch, MemoryBudget budget) : IBatchStore
{
    /// <summary>A large batch is cut into records of about this size, so that it is never in memory twice.</summary>
    private const int RecordBytes = 1 << 19, PieceLength = RecordBytes / sizeof(double);

    private readonly List<Extent[]> batches = [];
    private readonly ConcurrentStack<Slot> free = new();
    private readonly ConcurrentDictionary<AlignedBuffer, Slot> lent = new();

    public int Count => batches.Count;

    public int MostSegments { get; private set; }

    /// <summary>The most row slots in a batch.</summary>
    public long LargestSlots { get; private set; }

    /// <summary>Packs and stores the batches of one part of the data.</summary>
    public void Add(BatchPlan plan, int threads, CancellationToken cancellation)
    {
        var added = new (Extent[] Records, BatchLayout Layout)[plan.Count];
        var idle = new ConcurrentStack<RecordWriter>();
        Workers.For(plan.Count, threads, index =>
        {
            cancellation.ThrowIfCancellationRequested();
            RecordWriter writer = idle.TryPop(out RecordWriter? spare) ? spare : new RecordWriter(scratch);
            Batch batch = plan.Pack(index);
            using (batch.Data)
                added[index] = (Write(batch, writer), batch.Layout);
            idle.Push(writer);
            budget.Watch();
        });
        foreach ((Extent[] records, BatchLayout layout) in added)
        {
            batches.Add(records);
            LargestSlots = Math.Max(LargestSlots, layout.Slots);
            MostSegments = Math.Max(MostSegments, layout.Segments);
        }
    }

    public Batch Acquire(int index)
    {
        budget.Watch();
        Slot slot = free.TryPop(out Slot? spare) ? spare : new Slot(new RecordReader(scratch));
        (RecordReader reader, Extent[] records, int next) = (slot.Reader, batches[index], 1);
        reader.Open(records[0]);
        var layout = reader.Take<BatchLayout>();
        var levels = new BatchLevel[reader.Take<int>()];
        for (int l = 0; l < levels.Length; l++)
            levels[l] = new BatchLevel(
                reader.TakeArray<int>()!, reader.TakeArray<int>(), reader.TakeArray<double>(), reader.TakeArray<double>());
        double[] largestZ = reader.TakeArray<double>()!;
        if (slot.Data.Length < layout.Length)
        {
            slot.Data.Dispose();
            slot.Data = budget.Allocate(layout.Length + layout.Length / 4);
        }

        foreach ((long first, int length) in Pieces(layout))
        {
            if (reader.AtEnd)
                reader.Open(records[next++]);
            reader.TakeNumbers(slot.Data.Slice(first, length));
        }

        var data = new AlignedBuffer(slot.Data.Pointer, layout.Length);
        lent[data] = slot;
        return new Batch(layout, data, levels, largestZ);
    }

    public void Release(Batch batch)
    {
        if (lent.TryRemove(batch.Data, out Slot? slot))
            free.Push(slot);
        batch.Data.Dispose();
    }

    public void Dispose()
    {
        while (free.TryPop(out Slot? slot))
            slot.Data.Dispose();
        scratch.Dispose();
    }

    private static Extent[] Write(Batch batch, RecordWriter writer)
    {
        writer.Put(batch.Layout);
        writer.Put(batch.Levels.Length);
        foreach (BatchLevel level in batch.Levels)
        {
            writer.PutArray(level.Ids);
            writer.PutArray(level.Parent);
            writer.PutArray(level.Weight);
            writer.PutArray(level.Mass);
        }

        writer.PutArray(batch.LargestValues);
        var records = new List<Extent>();
        foreach ((long first, int length) in Pieces(batch.Layout))
        {
            if (writer.Length >= RecordBytes)
                records.Add(writer.Close());
            writer.PutNumbers(batch.Data.Slice(first, length));
        }

        return [.. records, writer.Close()];
    }

    /// <summary>The tables and unit planes, and then each row plane apart, since each has values of its own.</summary>
    private static IEnumerable<(long First, int Length)> Pieces(BatchLayout layout)
    {
        for (long first = 0, end = layout.Constant + layout.Stride; end <= layout.Length; (first, end) = (end, end + layout.Slots))
        {
            for (long at = first; at < end; at += PieceLength)
                yield return (at, (int)Math.Min(end - at, PieceLength));
        }
    }

    private sealed record Slot(RecordReader Reader)
    {
        public AlignedBuffer Data { get; set; } = new(0);
    }
}
