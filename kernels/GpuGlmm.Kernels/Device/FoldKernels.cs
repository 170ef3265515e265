using ILGPU;

namespace GpuGlmm.Kernels.Device;

/// <summary>Moves numbers between a unit's segments. Sums have a fixed order, so a device gives the same bits in every run.</summary>
internal static class FoldKernels
{
    /// <summary>A unit with more further segments than this is summed by a group, and any other by one thread.</summary>
    public const int ShortRun = 16;

    /// <summary>Adds the further segments of the short units into their first: a thread for each plane and unit.</summary>
    public static void FoldShort(ArrayView<double> data, ArrayView<double> work, UnitPlanes planes)
    {
        int units = planes.SplitUnits - planes.LongUnits;
        for (int i = Threads.Index; i < planes.Count * units; i += Threads.Count)
        {
            int k = i / units, unit = planes.LongUnits + i - k * units, end = planes.Further(data, unit + 1);
            double sum = work[planes.At(k, unit)];
            for (int lane = planes.Further(data, unit); lane < end; lane++)
                sum += work[planes.At(k, lane)];
            work[planes.At(k, unit)] = sum;
        }
    }

    /// <summary>Adds the further segments of the long units into their first: a group for each plane and unit.</summary>
    public static void FoldLong(ArrayView<double> data, ArrayView<double> work, UnitPlanes planes)
    {
        ArrayView<double> shared = SharedMemory.Allocate<double>(Threads.MaxGroup);
        for (int i = Grid.IdxX; i < planes.Count * planes.LongUnits; i += Grid.DimX)
        {
            int k = i / planes.LongUnits, unit = i - k * planes.LongUnits, end = planes.Further(data, unit + 1);
            double sum = 0;
            for (int lane = planes.Further(data, unit) + Group.IdxX; lane < end; lane += Group.DimX)
                sum += work[planes.At(k, lane)];
            sum = TotalKernels.GroupTotal(shared, false, sum);
            if (Group.IdxX == 0)
                work[planes.At(k, unit)] += sum;
        }
    }

    /// <summary>Copies each unit's first segment to its further ones.</summary>
    public static void CopyToSegments(ArrayView<double> data, ArrayView<double> work, UnitPlanes planes)
    {
        int end = planes.Further(data, planes.SplitUnits);
        for (int lane = planes.Further(data, 0) + Threads.Index; lane < end; lane += Threads.Count)
        {
            int unit = planes.Owner(data, lane);
            for (int k = 0; k < planes.Count; k++)
                work[planes.At(k, lane)] = work[planes.At(k, unit)];
        }
    }
}
