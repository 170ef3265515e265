using System.Diagnostics;
using System.Reflection;

namespace GpuGlmm.Backends.Gpu;

/// <summary>Counts what the host asks of its devices, and times their start and the uploads.</summary>
internal class DeviceTraffic
{
    private readonly Stopwatch uploadClock = new();
    private long launches, waits, bytes, batchUploads;
    private int uploading;

    public long Launches => launches;

    /// <summary>Times that the host waited for a device to finish what was queued.</summary>
    public long Waits => waits;

    /// <summary>The size of the tables, lists of operations and totals that were copied, in either direction.</summary>
    public long Bytes => bytes;

    /// <summary>Copies of a batch's rows to a device.</summary>
    public long BatchUploads => batchUploads;

    /// <summary>The time that fits waited for devices to be chosen, started and checked.</summary>
    public TimeSpan StartTime { get; set; }

    /// <summary>The time in which any batch was on its way.</summary>
    public TimeSpan UploadTime => uploadClock.Elapsed;

    public virtual void Launch(string device, MethodInfo kernel) => Interlocked.Increment(ref launches);

    public void Wait() => Interlocked.Increment(ref waits);

    public void Transfer(long doubles) => Interlocked.Add(ref bytes, doubles * sizeof(double));

    public void BeginUpload()
    {
        lock (uploadClock)
        {
            batchUploads++;
            uploading++;
            uploadClock.Start();
        }
    }

    public void EndUpload()
    {
        lock (uploadClock)
        {
            uploading--;
            if (uploading == 0)
                uploadClock.Stop();
        }
    }
}
