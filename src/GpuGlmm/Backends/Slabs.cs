using GpuGlmm.Tables;

namespace GpuGlmm.Backends;

/// <summary>
/// Hands out the memory of batches from a few large allocations, which Linux is asked to back with huge pages.
/// Faulting in a million rows page by page would take as long as several passes over them.
/// </summary>
internal sealed class Slabs : IDisposable
{
    private const long SlabLength = 4 << 20;

    private readonly List<AlignedBuffer> slabs = [];
    private long used;

    /// <summary>Memory that lasts until the slabs are disposed of. Several threads may call this at once.</summary>
    public unsafe AlignedBuffer Take(long length)
    {
        lock (slabs)
        {
            if (slabs.Count == 0 || used + length > slabs[^1].Length)
            {
                slabs.Add(InHugePages(Math.Max(length, SlabLength)));
                used = 0;
            }

            used += BatchLayout.Pad(length);
            return new AlignedBuffer(slabs[^1].Pointer + used - BatchLayout.Pad(length), length);
        }
    }

    /// <summary>A buffer of its own, in huge pages if it is as long as a slab.</summary>
    public static unsafe AlignedBuffer InHugePages(long length)
    {
        if (length < SlabLength)
            return new AlignedBuffer(length);
        var buffer = new AlignedBuffer(length, LargeArray.HugePageBytes);
        if (OperatingSystem.IsLinux())
            Posix.Advise((nint)buffer.Pointer, length * sizeof(double), Posix.MemoryAdvice.HugePages);
        return buffer;
    }

    public void Dispose() => slabs.ForEach(slab => slab.Dispose());
}
