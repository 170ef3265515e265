using System.Runtime.InteropServices;
using GpuGlmm.Kernels.Device;
using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.CPU;
using Buffer = ILGPU.Runtime.MemoryBuffer1D<double, ILGPU.Stride1D.Dense>;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Backends.Gpu;

/// <summary>
/// One workspace's stream. All that it asks of the device passes through here, is counted, and fails as a <see cref="DeviceFailure"/>.
/// Launches and small writes return at once, and run in order. A read waits for this stream alone.
/// </summary>
internal sealed unsafe class DeviceQueue(DeviceSession session) : IDisposable
{
    /// <summary>The doubles of host memory, locked in place, in which copies wait for their turn.</summary>
    private const int StagingLength = 1 << 18;

    private readonly GpuDevice device = session.Device;
    private readonly DeviceTraffic traffic = session.Tuning.Traffic;
    private readonly AlignedBuffer staging = new(StagingLength, Environment.SystemPageSize);

    /// <summary>Buffers that queued work may still use.</summary>
    private readonly List<Buffer> retired = [];
    private AcceleratorStream? stream;
    private PageLockScope<double>? pageLock;
    private Buffer? arguments;
    private int staged;
    private bool busy;

    private AcceleratorStream Stream => stream ??= device.Accelerator.CreateStream();

    /// <summary>The groups that give each item a thread.</summary>
    public long GroupsFor(long items) => (items + device.GroupSize - 1) / device.GroupSize;

    public void Launch<T>(Action<View, View, T> kernel, long groups, View first, View work, T launch) where T : struct
    {
        if (groups == 0)
            return;
        busy = true;
        Guard(() =>
        {
            traffic.Launch(device.Id, kernel.Method);
            device.Launch(Stream, kernel, groups, first, work, launch);
        });
    }

    public void Write(ReadOnlySpan<double> source, View target)
    {
        for (int first = 0, count; first < source.Length; first += count)
        {
            int place = Stage(count = Math.Min(source.Length - first, StagingLength));
            source.Slice(first, count).CopyTo(staging.Slice(place, count));
            Copy(staging.Pointer + place, target.SubView(first, count), toDevice: true);
        }
    }

    /// <summary>Sends structs for the next launches to read, in the place of those that were sent before.</summary>
    public ArrayView<T> Send<T>(ReadOnlySpan<T> items) where T : unmanaged
    {
        Span<double> numbers = new double[(items.Length * sizeof(T) + sizeof(double) - 1) / sizeof(double)];
        MemoryMarshal.AsBytes(items).CopyTo(MemoryMarshal.AsBytes(numbers));
        View target = Reserve(ref arguments, numbers.Length);
        Write(numbers, target);
        return target.Cast<T>();
    }

    public void Read(View source, Span<double> target)
    {
        for (int first = 0, count; first < target.Length; first += count)
        {
            int place = Stage(count = Math.Min(target.Length - first, StagingLength));
            Copy(staging.Pointer + place, source.SubView(first, count), toDevice: false);
            Wait();
            staging.Slice(place, count).CopyTo(target[first..]);
        }
    }

    public void WriteBatch(Batch batch, View target)
    {
        traffic.UploadBatch();
        Copy(batch.Data.Pointer, target.SubView(0, batch.Layout.Length), toDevice: true);
        Wait();
    }

    /// <summary>Makes a buffer at least this long. Its content is lost if it grows.</summary>
    public View Reserve(ref Buffer? buffer, long length)
    {
        if (buffer is null || buffer.Length < length)
        {
            Retire(buffer);
            buffer = null;
            buffer = Allocate(length + length / 8 + Threads.MaxGroup);
        }

        return buffer.View;
    }

    public Buffer Allocate(long length)
    {
        try
        {
            return session.Allocate(length);
        }
        catch (DeviceFailure failure) when (failure.OutOfMemory && retired.Count > 0)
        {
            Wait();
            return session.Allocate(length);
        }
    }

    /// <summary>Frees a buffer once the work that has been queued is done.</summary>
    public void Retire(Buffer? buffer)
    {
        if (buffer is not null)
            retired.Add(buffer);
    }

    public void Wait()
    {
        if (busy)
        {
            traffic.Wait();
            Guard(() => stream?.Synchronize());
        }

        (busy, staged) = (false, 0);
        FreeRetired();
    }

    public void Dispose()
    {
        try
        {
            Wait();
        }
        catch (DeviceFailure)
        {
            // The sum that met this failure has reported it.
        }

        Retire(arguments);
        FreeRetired();
        DeviceSession.Release(pageLock);
        DeviceSession.Release(stream);
        staging.Dispose();
        (arguments, pageLock, stream, busy) = (null, null, null, false);
    }

    private void FreeRetired()
    {
        retired.ForEach(session.Free);
        retired.Clear();
    }

    /// <summary>A place in the staging memory for one copy.</summary>
    private int Stage(int length)
    {
        if (staged + length > StagingLength)
            Wait();
        if (pageLock is null)
            Guard(LockStaging);
        traffic.Transfer(length);
        return (staged += length) - length;
    }

    /// <summary>ILGPU does not bind the device for this call, and the thread may not have used it yet.</summary>
    private void LockStaging()
    {
        using ScopedAcceleratorBinding binding = device.Accelerator.BindScoped();
        pageLock = device.Accelerator.CreatePageLockFromPinned<double>((nint)staging.Pointer, StagingLength);
    }

    /// <summary>
    /// On OpenCL, ILGPU copies the whole of the host's buffer whatever the view, so each copy has a buffer of its own length.
    /// </summary>
    private void Copy(double* host, View view, bool toDevice) => Guard(() =>
    {
        busy = true;
        using MemoryBuffer buffer = CPUMemoryBuffer.Create(device.Accelerator, host, view.Length);
        if (toDevice)
            view.CopyFrom(Stream, buffer.AsArrayView<double>(0, view.Length));
        else
            view.CopyTo(Stream, buffer.AsArrayView<double>(0, view.Length));
    });

    private void Guard(Action action)
    {
        try
        {
            action();
        }
        catch (Exception error)
        {
            throw device.Failure(error);
        }
    }
}
