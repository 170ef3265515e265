using ILGPU;

namespace GpuGlmm.Kernels.Device;

/// <summary>Moves numbers within a device. A parcel is what crosses the bus: planes of one number per unit, with no gaps.</summary>
internal static class CopyKernels
{
    public static void Clear(ArrayView<double> data, ArrayView<double> work, UnitPlanes planes)
    {
        for (long i = Threads.Index; i < planes.Count * planes.Stride; i += Threads.Count)
            work[planes.First + i] = 0;
    }

    /// <summary>Gives each unit's first segment its numbers, and all other lanes zero.</summary>
    public static void Unpack(ArrayView<double> parcel, ArrayView<double> work, UnitPlanes planes)
    {
        for (long i = Threads.Index; i < planes.Count * planes.Stride; i += Threads.Count)
        {
            long k = i / planes.Stride, lane = i - k * planes.Stride;
            work[planes.First + i] = 0;
            if (lane < planes.Units)
                work[planes.First + i] = parcel[k * planes.Units + lane];
        }
    }

    public static void Pack(ArrayView<double> parcel, ArrayView<double> work, UnitPlanes planes)
    {
        for (long i = Threads.Index; i < (long)planes.Count * planes.Units; i += Threads.Count)
        {
            long k = i / planes.Units;
            parcel[i] = work[planes.At(k, i - k * planes.Units)];
        }
    }

    /// <summary>Copies each unit's first segment to its further ones.</summary>
    public static void CopyToSegments(ArrayView<double> data, ArrayView<double> work, UnitPlanes planes)
    {
        long end = planes.Further(data, planes.SplitUnits);
        for (long lane = planes.Further(data, 0) + Threads.Index; lane < end; lane += Threads.Count)
        {
            int unit = planes.Owner(data, lane);
            for (int k = 0; k < planes.Count; k++)
                work[planes.At(k, lane)] = work[planes.At(k, unit)];
        }
    }
}
