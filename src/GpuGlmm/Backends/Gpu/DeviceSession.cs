using System.Collections.Concurrent;
using ILGPU;
using ILGPU.Runtime;
using Buffer = ILGPU.Runtime.MemoryBuffer1D<double, ILGPU.Stride1D.Dense>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>
/// One fit's memory on one device. Batches stay once uploaded, until they fill their share; the others are streamed through the
/// workspaces, which have the rest.
/// </summary>
internal sealed class DeviceSession : IDisposable
{
    /// <summary>With two, the device computes for one while the other waits for a copy.</summary>
    public const int MaxWorkspaces = 2;

    /// <summary>Kernels count places in 32 bits, and a thread's last step may pass the end by a few million.</summary>
    private const int LongestBuffer = 2_000_000_000;

    private const double UsableShare = 0.85, ResidentShare = 0.6;

    private readonly ConcurrentBag<Buffer> resident = [];
    private readonly long limit;
    private long allocated, residentBytes, plannedBytes, refusedBytes = long.MaxValue;

    /// <exception cref="DeviceFailure">The device does not start.</exception>
    public DeviceSession(GpuDevice device, DeviceTuning tuning)
    {
        (Device, Tuning) = (device, tuning);
        try
        {
            plannedBytes = limit = Math.Min((long)(UsableShare * device.FreeMemory), tuning.Memory ?? long.MaxValue);
        }
        catch (Exception error)
        {
            throw device.Failure(error);
        }
    }

    public GpuDevice Device { get; }

    public DeviceTuning Tuning { get; }

    /// <summary>What stays on the device for each batch: its rows, its levels' tables, and matrices that jobs have kept.</summary>
    public ConcurrentDictionary<(object Owner, int Batch, int Detail), object> Kept { get; } = [];

    /// <summary>Whether a batch always comes back to the same device, so that what is kept of it need not pass through the host.</summary>
    public bool BatchesStay { get; set; }

    /// <summary>The doubles that one workspace should get by with.</summary>
    public long WorkspaceShare => (long)((1 - ResidentShare) * plannedBytes) / MaxWorkspaces / sizeof(double);

    /// <summary>Plans for half the memory, after an allocation has failed, and for no more than was refused.</summary>
    public void Shrink() => plannedBytes = Math.Min(plannedBytes / 2, refusedBytes);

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

    /// <summary>A buffer that lasts until the batches are freed; null if their share of the memory is used up.</summary>
    public Buffer? AllocateLasting(long length)
    {
        if (Interlocked.Add(ref residentBytes, length * sizeof(double)) > ResidentShare * plannedBytes)
        {
            Interlocked.Add(ref residentBytes, -length * sizeof(double));
            return null;
        }

        Buffer buffer = Allocate(length);
        resident.Add(buffer);
        return buffer;
    }

    /// <summary>Frees the batches, and all that was kept of them. The session can go on with others.</summary>
    public void Dispose()
    {
        while (resident.TryTake(out Buffer? buffer))
            Free(buffer);
        foreach (Batch copies in Kept.Values.OfType<Batch>())
            copies.Data.Dispose();
        Kept.Clear();
        residentBytes = 0;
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
