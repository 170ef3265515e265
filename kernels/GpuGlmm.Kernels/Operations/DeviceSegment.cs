using GpuGlmm.Kernels.Lanes;
using ILGPU;

namespace GpuGlmm.Kernels.Operations;

/// <summary>A device thread's view of its segment.</summary>
internal readonly struct DeviceSegment<T> : ISegment<T> where T : struct, ILane<T>, IScalarLane<T>
{
    private readonly ArrayView<double> data, work;
    private readonly long first, lane, stride;

    public DeviceSegment(ArrayView<double> data, ArrayView<double> work, Tiling tiling, int lane)
    {
        int tile = lane / tiling.Width;
        long start = (long)data[tile];
        End = (long)data[tile + 1] - start;
        Step = tiling.Width;
        first = start + (lane - tile * tiling.Width);
        stride = tiling.Stride;
        this.data = data;
        this.work = work;
        this.lane = lane;
    }

    public long End { get; }

    public long Step { get; }

    public T Data(long plane, long i) => data[first + plane + i];

    public T UnitData(long plane) => data[lane + plane];

    public T Row(long plane, long i) => work[first + plane + i];

    public void SetRow(long plane, long i, T value) => work[first + plane + i] = T.Widen(value);

    public T Unit(long planes, int k) => work[lane + planes + k * stride];

    public void SetUnit(long planes, int k, T value) => work[lane + planes + k * stride] = T.Widen(value);

    public T Table(long at) => work[at];

    public T Gather(long table, int count, T index)
    {
        int k = (int)T.Widen(index);
        return k >= 0 && k < count ? work[table + k] : 0;
    }

    public void Scatter(long planes, int start, int count, T index, T value)
    {
        int k = (int)T.Widen(index);
        if (k >= 0 && k < count)
            work[lane + planes + (start + k) * stride] += T.Widen(value);
    }

    public long Offset(long at) => (long)work[at];
}
