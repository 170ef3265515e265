using GpuGlmm.Kernels.Lanes;
using ILGPU;

namespace GpuGlmm.Kernels.Operations;

/// <summary>Copies in floats of parts of a batch's data and work memory, with each number at the same place as its original.</summary>
internal readonly record struct NarrowMemory(ArrayView<float> Data, ArrayView<float> Work);

/// <summary>
/// A device thread's view of its segment. No buffer has 2^31 numbers, so places are worked out in 32 bits, which is a card's word.
/// </summary>
internal readonly struct DeviceSegment<T> : ISegment<T> where T : struct, ILane<T>, IScalarLane<T>
{
    private readonly ArrayView<double> data, work;
    private readonly ArrayView<float> narrowData, narrowWork;
    private readonly int first, lane, stride;

    public DeviceSegment(ArrayView<double> data, ArrayView<double> work, NarrowMemory narrow, Tiling tiling, int lane)
    {
        int start = 0, end = 0;
        if (tiling.Width > 0)
        {
            int tile = lane / tiling.Width;
            start = DoubleBits.Whole(data[tile]);
            end = DoubleBits.Whole(data[tile + 1]) - start;
            start += lane - tile * tiling.Width;
        }

        End = end;
        Step = tiling.Width;
        first = start;
        stride = (int)tiling.Stride;
        this.data = data;
        this.work = work;
        narrowData = narrow.Data;
        narrowWork = narrow.Work;
        this.lane = lane;
    }

    public long End { get; }

    public long Step { get; }

    public long PlaneStep => stride;

    public T Data(long plane, long i) => Load(data, narrowData, first + (int)plane + (int)i);

    public T UnitData(long plane) => data[lane + (int)plane];

    public T Row(long plane, long i) => work[first + (int)plane + (int)i];

    public void SetRow(long plane, long i, T value) => work[first + (int)plane + (int)i] = T.Widen(value);

    public T Unit(long planes, int k) => work[lane + (int)planes + k * stride];

    public void SetUnit(long planes, int k, T value) => work[lane + (int)planes + k * stride] = T.Widen(value);

    public T NarrowRow(long plane, long i) => Load(work, narrowWork, first + (int)plane + (int)i);

    public void SetNarrowRow(long plane, long i, T value) => StoreNarrow(first + (int)plane + (int)i, value);

    public T NarrowUnit(long planes, int k) => Load(work, narrowWork, lane + (int)planes + k * stride);

    public void SetNarrowUnit(long planes, int k, T value) => StoreNarrow(lane + (int)planes + k * stride, value);

    public T Table(long at) => Load(work, narrowWork, (int)at);

    public T Gather(long table, int count, T index)
    {
        int k = DoubleBits.Whole(T.Widen(index));
        return k >= 0 && k < count ? work[(int)table + k] : 0;
    }

    public void Scatter(long planes, int start, int count, T index, T value)
    {
        int k = DoubleBits.Whole(T.Widen(index));
        if (k >= 0 && k < count)
            work[lane + (int)planes + (start + k) * stride] += T.Widen(value);
    }

    public long Offset(long at) => DoubleBits.Whole(work[(int)at]);

    private static T Load(ArrayView<double> wide, ArrayView<float> narrow, int at) => T.IsSingle ? T.FromSingle(narrow[at]) : wide[at];

    private void StoreNarrow(int at, T value)
    {
        if (T.IsSingle)
            narrowWork[at] = T.ToSingle(value);
        else
            work[at] = T.Widen(value);
    }
}
