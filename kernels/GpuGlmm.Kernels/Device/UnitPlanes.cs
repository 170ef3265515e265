using GpuGlmm.Kernels.Lanes;
using ILGPU;

namespace GpuGlmm.Kernels.Device;

/// <summary>Consecutive unit planes of a batch, and how its lanes belong to its units.</summary>
/// <param name="First">The first plane in work memory.</param>
/// <param name="Stride">The distance from one plane to the next.</param>
/// <param name="Table">In the batch's data: the lane of each split unit's second segment, and one entry past the last.</param>
/// <param name="Count">Planes.</param>
/// <param name="Units">Units, whose first segments lead the lanes.</param>
/// <param name="SplitUnits">Units with further segments. They come first, the longest leading.</param>
/// <param name="LongUnits">Those of them with so many segments that a group sums them.</param>
internal readonly record struct UnitPlanes(long First, long Stride, long Table, int Count, int Units, int SplitUnits, int LongUnits)
{
    public int At(int plane, int lane) => (int)First + plane * (int)Stride + lane;

    /// <summary>The lane of a unit's second segment; for the unit after the last split one, the end of the used lanes.</summary>
    public int Further(ArrayView<double> data, int unit) => DoubleBits.Whole(data[(int)Table + unit]);

    /// <summary>The unit that a further segment belongs to.</summary>
    public int Owner(ArrayView<double> data, int lane)
    {
        int low = 0, high = SplitUnits;
        while (high - low > 1)
        {
            int middle = (low + high) >> 1;
            if (Further(data, middle) <= lane)
                low = middle;
            else
                high = middle;
        }

        return low;
    }
}
