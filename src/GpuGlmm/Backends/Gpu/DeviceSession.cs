using System.Collections.Concurrent;
using ILGPU;
using ILGPU.Runtime;
using Buffer = ILGPU.Runtime.MemoryBuffer1D<double, ILGPU.Stride1D.Dense>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>
/// One fit's memory on one device. Batches stay once uploaded, until they fill their share; the others are streamed through the
/// workspaces, which have the rest. The size of the workspaces decides the order of sums, so it follows the device's whole memory.
/// What happens to be free decides only how many batches stay, which changes no digit.
/// </summary>
internal sealed class DeviceSession : IDisposable
{
    /// <summary>With two, the device computes for one while the other waits for a copy.</summary>
    public const int MaxWorkspaces = 2;

    /// <summary>Kernels count places in 32 bits, and a thread's last step may pass the end by a few million.</summary>
    public const int LongestBuffer = 2_000_000_000;

    /// <summary>The part of the memory that a fit plans for, and the part of that which is the workspaces'.</summary>
    private const double UsableShare = 0.85, WorkShare = 0.4;

    /// <summary>The part of a crowded device's free memory that batches may still have. A small job's workspaces need little.</summary>
    private const double LeastLastingShare = 0.1;

    /// <summary>The part of the free memory that may be allocated. Workspaces pass their share for a moment when a buffer grows.</summary>
    private const double MostShare = 0.95;

    private readonly long limit, usableBytes;
    private long allocated, plannedBytes, refusedBytes = long.MaxValue;

    /// <exception cref="DeviceFailure">The device does not start.</exception>
    public DeviceSession(GpuDevice device, DeviceTuning tuning)
    {
        (Device, Tuning, Lasting) = (device, tuning, new LastingMemory(this));
        try
        {
            Limits = LaunchLimits.Of(device, tuning);
            long free = device.FreeMemory, allowed = tuning.Memory ?? long.MaxValue;
            plannedBytes = Math.Min((long)(UsableShare * device.Memory), allowed);
            usableBytes = (long)(UsableShare * free);
            limit = Math.Min((long)(MostShare * free), allowed);
        }
        catch (Exception error)
        {
            throw device.Failure(error);
        }
    }

    public GpuDevice Device { get; }

    public DeviceTuning Tuning { get; }

    public LaunchLimits Limits { get; }

    public LastingMemory Lasting { get; }

    /// <summary>The host's threads that may copy rows for the device.</summary>
    public int Threads { get; set; } = 1;

    /// <summary>What stays on the device for each batch: its rows, its levels' tables, and matrices that jobs have kept.</summary>
    public ConcurrentDictionary<(object Owner, int Batch, int Detail), object> Kept { get; } = [];

    /// <summary>Whether a batch always comes back to the same device, so that what is kept of it need not pass through the host.</summary>
    public bool BatchesStay { get; set; }

    /// <summary>The doubles that one workspace should get by with.</summary>
    public long WorkspaceShare => (long)(WorkShare * plannedBytes) / MaxWorkspaces / sizeof(double);

    /// <summary>The doubles that may stay on the device: what is free once the workspaces have their share.</summary>
    public long LastingShare
    {
        get
        {
            long free = Math.Min(usableBytes, plannedBytes);
            return (long)Math.Max(free - WorkShare * plannedBytes, LeastLastingShare * free) / sizeof(double);
        }
    }

    /// <summary>Plans for half the memory, after an allocation has failed, and for no more than was refused.</summary>
    public void Shrink() => plannedBytes = Math.Min(plannedBytes / 2, Math.Min(refusedBytes, limit));

    /// <summary>
    /// Allocates, refusing to pass the limit, where a driver might page to the host, or the 32 bits in which kernels count places.
    /// </summary>
    public Buffer Allocate(long length)
    {
        long bytes = length * sizeof(double), total = Interlocked.Add(ref allocated, bytes);
        try
        {
            return total <= limit && length <= LongestBuffer
                ? Device.Accelerator.Allocate1D<double>(length)
                : throw new DeviceFailure(Device.Id, $"it has too little memory for {total:N0} bytes", outOfMemory: true);
        }
        catch (Exception error)
        {
            Interlocked.Add(ref allocated, -bytes);
            refusedBytes = Math.Min(refusedBytes, total);
            throw Device.Failure(error);
        }
    }

    public void Free(Buffer? buffer)
    {
        Interlocked.Add(ref allocated, -(buffer?.LengthInBytes ?? 0));
        Release(buffer);
    }

    /// <summary>Frees the batches, and all that was kept of them. The session can go on with others.</summary>
    public void Dispose()
    {
        Lasting.Free();
        foreach (Batch copies in Kept.Values.OfType<Batch>())
            copies.Data.Dispose();
        Kept.Clear();
    }

    /// <summary>A device that has failed refuses to free things too, and there is nothing more to do about that.</summary>
    public static void Release(IDisposable? resource)
    {
        try
        {
            resource?.Dispose();
        }
        catch (AcceleratorException)
        {
        }
    }
}
