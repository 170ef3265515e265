using GpuGlmm.Backends;

namespace GpuGlmm.Scale;

/// <summary>
/// Divides what a bound on the process leaves for data, and watches that the bound holds.
/// <code>
/// room = bound - resident size at the start - code yet to be loaded
/// 60%  the work in hand: a frame being read, a part being packed, or the workers' batches and nodes
/// 20%  records that are held in memory instead of the scratch file
/// 20%  garbage between collections, and slack
/// </code>
/// </summary>
internal sealed class MemoryBudget
{
    /// <summary>What the runtime adds during a fit, mostly compiled code, and the least room in which one can work.</summary>
    private const long CodeBytes = 20_000_000, LeastRoom = 8_000_000;

    /// <summary>What it adds to work out unit effects and to write them, a saved model or a report.</summary>
    private const long OutputCodeBytes = 10_000_000;

    private const double WorkShare = 0.6, HeldShare = 0.2, GarbageShare = 0.08;
    private const long MostGarbage = 128 << 20, WatchMilliseconds = 50;

    private readonly long? bound;
    private readonly double room = double.PositiveInfinity, fixedBytes;
    private readonly Lock watching = new();
    private long held, collectedAt, due;

    public MemoryBudget(FitOptions options)
    {
        room = options.DataRoom ?? room;
        if ((bound = options.Memory) is not { } most)
            return;
        if (Environment.WorkingSet > most / 2)
            Shrink();
        fixedBytes = Environment.WorkingSet + CodeBytes + (options.Details == FitDetails.None ? 0 : OutputCodeBytes);
        room = most - fixedBytes;
        collectedAt = GC.GetTotalAllocatedBytes();
        if (room < LeastRoom)
            throw TooSmall("the program itself and the least room to work in", LeastRoom * WorkShare);
    }

    /// <summary>The bytes for the work in hand; infinite without a bound.</summary>
    public double Work => room * WorkShare;

    public double Held => room * HeldShare;

    /// <summary>Returns free pages to the system.</summary>
    public static void Shrink() => GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);

    /// <summary>Takes bytes from the share for held records, if there are that many left.</summary>
    public bool TryHold(long bytes) => held + bytes <= Held && Interlocked.Add(ref held, bytes) <= Held;

    /// <summary>Refuses work that needs more than <see cref="Work"/>, before it allocates.</summary>
    public void Require(double bytes, string what, string otherwise = "")
    {
        if (bytes > Work)
            throw TooSmall(what, bytes, otherwise);
    }

    /// <summary>
    /// Collects garbage before it outgrows its share, since the runtime sizes its heap by the machine and knows nothing of the bound.
    /// Call it between pieces of work, from any thread.
    /// </summary>
    public void Watch()
    {
        if (bound is null || !watching.TryEnter())
            return;
        try
        {
            if (GC.GetTotalAllocatedBytes() - collectedAt > Math.Min(room * GarbageShare, MostGarbage))
            {
                GC.Collect();
                (collectedAt, due) = (GC.GetTotalAllocatedBytes(), 0);
            }

            if (Environment.TickCount64 < due)
                return;
            due = Environment.TickCount64 + WatchMilliseconds;
            Admit(0);
        }
        finally
        {
            watching.Exit();
        }
    }

    /// <summary>A buffer, unless it would take the process past the bound. Its pages are touched, so the next call counts them.</summary>
    public unsafe AlignedBuffer Allocate(long length)
    {
        if (bound is null)
            return new AlignedBuffer(length);
        lock (watching)
        {
            Admit(length * sizeof(double));
            var buffer = new AlignedBuffer(length);
            for (long at = 0; at < length; at += Environment.SystemPageSize / sizeof(double))
                buffer.Pointer[at] = 0;
            return buffer;
        }
    }

    /// <summary>Makes way for more bytes, or refuses them.</summary>
    private void Admit(long bytes)
    {
        if (Environment.WorkingSet + bytes <= bound - room * 2 * GarbageShare)
            return;
        Shrink();
        if (Environment.WorkingSet + bytes is var needed && needed > bound)
        {
            throw new GlmmException($"The fit needs at least {ByteSize.Spell(needed)}, which is more than the memory bound of "
                + $"{ByteSize.Spell(bound!.Value)}. Raise {OptionName.Memory}, or use fewer threads, points or columns.");
        }
    }

    private GlmmException TooSmall(string what, double work, string otherwise = "") => new(
        $"The memory bound of {ByteSize.Spell(bound ?? room)} is too small for {what}. "
        + $"Raise {OptionName.Memory} to {ByteSize.Spell(1.1 * (fixedBytes + work / WorkShare))} or more{otherwise}.");
}
