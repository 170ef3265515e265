using System.Runtime.InteropServices;
using GpuGlmm.Kernels.Device;
using GpuGlmm.Numerics;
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
    /// <summary>The doubles of host memory in which copies wait for their turn.</summary>
    private const int StagingLength = LockedBuffer.Length;

    /// <summary>The doubles that one thread copies at a time in an upload: enough to repay its waking, and eight to a half.</summary>
    private const int UploadPiece = StagingLength / 16;

    private readonly GpuDevice device = session.Device;
    private readonly DeviceTraffic traffic = session.Tuning.Traffic;

    /// <summary>Buffers that queued work may still use.</summary>
    private readonly List<Buffer> retired = [];
    private AcceleratorStream? stream;
    private LockedBuffer? locked;
    private Buffer? arguments;
    private int staged;
    private bool busy;

    private AcceleratorStream Stream => stream ??= device.Accelerator.CreateStream();

    private AlignedBuffer Staging => (locked ??= TakeBuffer()).Memory;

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
            source.Slice(first, count).CopyTo(Staging.Slice(place, count));
            Copy(Staging.Pointer + place, target.SubView(first, count), toDevice: true);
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
            Copy(Staging.Pointer + place, source.SubView(first, count), toDevice: false);
            Wait();
            Staging.Slice(place, count).CopyTo(target[first..]);
        }
    }

    /// <summary>Sends a batch's rows. The host's threads fill one half of the staging memory while the device reads the other.</summary>
    public void WriteBatch(Batch batch, View target)
    {
        const int Half = StagingLength / 2;
        Wait();
        traffic.BeginUpload();
        try
        {
            for (long first = 0; first < batch.Layout.Length; first += Half)
            {
                int count = (int)Math.Min(batch.Layout.Length - first, Half), place = (int)(first % StagingLength);
                Fill(place, batch.Data, first, count);
                Synchronize();
                Copy(Staging.Pointer + place, target.SubView(first, count), toDevice: true);
            }

            Wait();
        }
        finally
        {
            traffic.EndUpload();
        }
    }

    /// <summary>Sets memory to zero.</summary>
    public void Clear(View target) => Guard(() =>
    {
        busy = true;
        target.MemSetToZero(Stream);
    });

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
            traffic.Wait();
        Synchronize();
        staged = 0;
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
        DeviceSession.Release(stream);
        if (locked is not null)
            device.IdleBuffers.Add(locked);
        (arguments, locked, stream, busy) = (null, null, null, false);
    }

    private void Synchronize()
    {
        if (busy)
            Guard(() => stream?.Synchronize());
        busy = false;
    }

    /// <summary>Copies to a place in the staging memory. One thread alone would copy more slowly than a card reads.</summary>
    private void Fill(int place, AlignedBuffer source, long first, int count)
    {
        AlignedBuffer staging = Staging;
        Workers.For((count - 1) / UploadPiece + 1, session.Threads, piece =>
        {
            int offset = piece * UploadPiece, length = Math.Min(UploadPiece, count - offset);
            source.Slice(first + offset, length).CopyTo(staging.Slice(place + offset, length));
        });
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
        traffic.Transfer(length);
        return (staged += length) - length;
    }

    private LockedBuffer TakeBuffer()
    {
        if (!device.IdleBuffers.TryTake(out LockedBuffer? buffer))
            Guard(() => buffer = new LockedBuffer(device.Accelerator));
        return buffer!;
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
