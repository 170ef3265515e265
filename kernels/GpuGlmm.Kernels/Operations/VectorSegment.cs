using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>A SIMD vector's view of neighbouring segments in host memory.</summary>
internal readonly unsafe struct VectorSegment<T> : ISegment<T> where T : unmanaged, ILane<T>, IVectorLane<T>
{
    private readonly double* dataRows, dataUnits, workRows, workUnits, work;
    private readonly long stride;

    [MethodImpl(Hot.Inline)]
    public VectorSegment(double* data, double* work, in Tiling tiling, long tileStep, int lane)
    {
        long first = 0;
        if (data != null)
        {
            int tile = lane / tiling.Width;
            first = (long)data[tile];
            End = (long)data[tile + 1] - first;
            first += lane - tile * tiling.Width;
        }

        Step = tiling.Width;
        stride = tiling.Stride;
        dataRows = data + first;
        dataUnits = data + lane;
        workRows = work + first;
        workUnits = work + VectorDriver.LaneOffset(lane, tileStep);
        this.work = work;
    }

    public long End { [MethodImpl(Hot.Inline)] get; }

    public long Step { [MethodImpl(Hot.Inline)] get; }

    public long PlaneStep { [MethodImpl(Hot.Inline)] get => stride; }

    [MethodImpl(Hot.Inline)]
    public T Data(long plane, long i) => T.Load(dataRows + plane + i);

    [MethodImpl(Hot.Inline)]
    public T UnitData(long plane) => T.Load(dataUnits + plane);

    [MethodImpl(Hot.Inline)]
    public T Row(long plane, long i) => T.Load(workRows + plane + i);

    [MethodImpl(Hot.Inline)]
    public void SetRow(long plane, long i, T value) => T.Store(workRows + plane + i, value);

    [MethodImpl(Hot.Inline)]
    public T Unit(long planes, int k) => T.Load(workUnits + planes + k * stride);

    [MethodImpl(Hot.Inline)]
    public void SetUnit(long planes, int k, T value) => T.Store(workUnits + planes + k * stride, value);

    [MethodImpl(Hot.Inline)]
    public T NarrowRow(long plane, long i) => Row(plane, i);

    [MethodImpl(Hot.Inline)]
    public void SetNarrowRow(long plane, long i, T value) => SetRow(plane, i, value);

    [MethodImpl(Hot.Inline)]
    public T NarrowUnit(long planes, int k) => Unit(planes, k);

    [MethodImpl(Hot.Inline)]
    public void SetNarrowUnit(long planes, int k, T value) => SetUnit(planes, k, value);

    [MethodImpl(Hot.Inline)]
    public T Table(long at) => work[at];

    [MethodImpl(Hot.Inline)]
    public T Gather(long table, int count, T index)
    {
        double* lanes = (double*)&index;
        for (int e = 0; e < T.Width; e++)
        {
            long k = double.ConvertToIntegerNative<long>(lanes[e]);
            lanes[e] = (ulong)k < (ulong)count ? work[table + k] : 0;
        }

        return index;
    }

    [MethodImpl(Hot.Inline)]
    public void Scatter(long planes, int start, int count, T index, T value)
    {
        for (int e = 0; e < T.Width; e++)
        {
            long k = double.ConvertToIntegerNative<long>(((double*)&index)[e]);
            if ((ulong)k < (ulong)count)
                workUnits[planes + (start + k) * stride + e] += ((double*)&value)[e];
        }
    }

    [MethodImpl(Hot.Inline)]
    public long Offset(long at) => double.ConvertToIntegerNative<long>(work[at]);
}
