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
/// <param name="bound">The most that the process may take; null for no limit.</param>
/// <param name="fixedBytes">What the process takes before it has any data.</param>
/// <param name="room">What is left for data.</param>
internal sealed class MemoryBudget(long? bound, double fixedBytes, double room)
{
    /// <summary>What the runtime adds during a fit, mostly compiled code, and the least room in which one can work.</summary>
    private const long CodeBytes = 20_000_000, LeastRoom = 8_000_000;

    /// <summary>What it adds to work out unit effects and to write them, a saved model or a report.</summary>
    private const long OutputCodeBytes = 10_000_000;

    /// <summary>The shares of the room. That of garbage is under half of the last fifth, as it is checked only now and then.</summary>
    private const double WorkShare = 0.6, HeldShare = 0.2, GarbageShare = 0.08;

    /// <summary>Garbage beyond this saves no more time on collections, and takes memory from the system's cache of the files.</summary>
    private const long MostGarbage = 128 << 20;

    /// <summary>Asking the system for the resident size is too slow to do for every batch.</summary>
    private const long WatchMilliseconds = 50;

    /// <summary>The bound that an error suggests has a tenth to spare, as the runtime's own size varies from run to run.</summary>
    private const double AdviceMargin = 1.1;

    private readonly Lock watching = new();
    private long held, collectedAt, due;

    /// <summary>The bytes for the work in hand; infinite without a bound.</summary>
    public double Work => room * WorkShare;

    public double Held => room * HeldShare;

    /// <summary>Measures the process as it is now, and refuses a bound that leaves too little.</summary>
    public static MemoryBudget For(FitOptions options)
    {
        if (options.Memory is not { } bound)
            return new MemoryBudget(null, 0, options.DataRoom ?? double.PositiveInfinity);
        if (Environment.WorkingSet > bound / 2)
            Shrink();
        double fixedBytes = Environment.WorkingSet + CodeBytes + (options.Details == FitDetails.None ? 0 : OutputCodeBytes);
        var budget = new MemoryBudget(bound, fixedBytes, bound - fixedBytes) { collectedAt = GC.GetTotalAllocatedBytes() };
        budget.Require(LeastRoom * WorkShare, "the program itself and the least room to work in");
        return budget;
    }

    /// <summary>Returns free pages to the system.</summary>
    public static void Shrink() => GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);

    /// <summary>Takes bytes from the share for held records, if there are that many left.</summary>
    public bool TryHold(long bytes) => held + bytes <= Held && Interlocked.Add(ref held, bytes) <= Held;

    /// <summary>Refuses work that needs more than <see cref="Work"/>, before it allocates.</summary>
    public void Require(double bytes, string what, string otherwise = "")
    {
        if (bytes > Work)
        {
            throw new GlmmException($"The memory bound of {ByteSize.Spell(bound ?? room)} is too small for {what}. "
                + $"Raise {OptionName.Memory} to {ByteSize.Spell(AdviceMargin * (fixedBytes + bytes / WorkShare))} or more{otherwise}.");
        }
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
            MakeRoom(0);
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
            MakeRoom(length * sizeof(double));
            var buffer = new AlignedBuffer(length);
            for (long at = 0; at < length; at += Environment.SystemPageSize / sizeof(double))
                buffer.Pointer[at] = 0;
            return buffer;
        }
    }

    /// <summary>Makes way for more bytes, or refuses them.</summary>
    private void MakeRoom(long bytes)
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
}
