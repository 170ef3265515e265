using System.Reflection;

namespace GpuGlmm.Backends.Gpu;

/// <summary>Counts what the host asks of its devices.</summary>
internal class DeviceTraffic
{
    private long launches, waits, transfers, bytes, batchUploads;

    public long Launches => launches;

    /// <summary>Times that the host waited for a device to finish what was queued.</summary>
    public long Waits => waits;

    /// <summary>Copies of tables, lists of operations and totals, in either direction.</summary>
    public long Transfers => transfers;

    /// <summary>The size of the <see cref="Transfers"/>.</summary>
    public long Bytes => bytes;

    /// <summary>Copies of a batch's rows to a device.</summary>
    public long BatchUploads => batchUploads;

    public virtual void Launch(string device, MethodInfo kernel) => Interlocked.Increment(ref launches);

    public void Wait() => Interlocked.Increment(ref waits);

    public void Transfer(long doubles)
    {
        Interlocked.Increment(ref transfers);
        Interlocked.Add(ref bytes, doubles * sizeof(double));
    }

    public void UploadBatch() => Interlocked.Increment(ref batchUploads);
}
