using Buffer = ILGPU.Runtime.MemoryBuffer1D<double, ILGPU.Stride1D.Dense>;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>
/// The device's memory for what stays there between passes. It comes in slabs, each with room for a batch's rows and for all else that is
/// kept of the batch, since a driver is slow to allocate.
/// </summary>
internal sealed class LastingMemory(DeviceSession session)
{
    /// <summary>ILGPU's code takes every view to start at a multiple of 256 bytes.</summary>
    private const int Alignment = 32;

    /// <summary>A batch's tables and modes take less than this share of the memory of its rows, unless its units are tiny.</summary>
    private const double SpareShare = 0.25;

    /// <summary>Two megabytes, which is a card's own page.</summary>
    private const long LeastSlab = 1 << 18;

    private readonly List<(Buffer Slab, long Used)> slabs = [];
    private long held;

    /// <summary>A view that lasts until <see cref="Free"/>; null if the session's share for such memory is used up.</summary>
    public View? Take(long length)
    {
        lock (slabs)
        {
            int index = slabs.FindIndex(slab => slab.Used + length <= slab.Slab.Length);
            if (index < 0)
            {
                long room = session.LastingShare - held;
                if (length > room)
                    return null;
                index = slabs.Count;
                slabs.Add((session.Allocate(SlabLength(length, room)), 0));
                held += slabs[index].Slab.Length;
            }

            (Buffer slab, long used) = slabs[index];
            slabs[index] = (slab, BatchLayout.Pad(used + length, Alignment));
            return slab.View.SubView(used, length);
        }
    }

    public void Free()
    {
        slabs.ForEach(slab => session.Free(slab.Slab));
        slabs.Clear();
        held = 0;
    }

    private long SlabLength(long length, long room)
    {
        // OpenCL does not let two queues write to one buffer at once, even to different parts of it.
        if (session.Device.Description is ILGPU.Runtime.OpenCL.CLDevice)
            return length;
        long ample = Math.Max(length + (long)(SpareShare * length), LeastSlab);
        return Math.Max(length, Math.Min(ample, Math.Min(room, DeviceSession.LongestBuffer)));
    }
}
