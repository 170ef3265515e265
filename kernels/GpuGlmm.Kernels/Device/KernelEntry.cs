using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using ILGPU;

namespace GpuGlmm.Kernels.Device;

/// <summary>The lanes from <paramref name="First"/> up to but not including <paramref name="End"/>.</summary>
internal readonly record struct LaneRange(int First, int End);

/// <summary>The entry points of every <see cref="IKernel"/> on a device.</summary>
internal static class KernelEntry
{
    /// <summary>A thread takes a segment.</summary>
    public static void Run<TKernel, T>(ArrayView<double> data, ArrayView<double> work, KernelLaunch<TKernel> launch)
        where TKernel : unmanaged, IKernel where T : struct, ILane<T>, IScalarLane<T>
    {
        for (int lane = launch.Lanes.First + Threads.Index; lane < launch.Lanes.End; lane += Threads.Count)
            launch.Kernel.Run<T, DeviceSegment<T>>(new DeviceSegment<T>(data, work, launch.Narrow, launch.Tiling, lane));
    }

    /// <summary>A thread takes a segment and one part of the nodes. Each part has its own copy of the kernel.</summary>
    public static void RunParts<TKernel, T>(ArrayView<double> data, ArrayView<double> work, PartsLaunch<TKernel> launch)
        where TKernel : unmanaged, IKernel where T : struct, ILane<T>, IScalarLane<T>
    {
        int lanes = launch.Lanes.End - launch.Lanes.First;
        for (int item = Threads.Index; item < (int)launch.Count * lanes; item += Threads.Count)
        {
            int part = item / lanes, lane = launch.Lanes.First + item - part * lanes;
            TKernel kernel = launch.Parts[part];
            kernel.Run<T, DeviceSegment<T>>(new DeviceSegment<T>(data, work, launch.Narrow, launch.Tiling, lane));
        }
    }
}

/// <summary>What one launch of <see cref="KernelEntry.Run"/> does.</summary>
internal readonly record struct KernelLaunch<TKernel>(TKernel Kernel, NarrowMemory Narrow, Tiling Tiling, LaneRange Lanes)
    where TKernel : unmanaged;

/// <summary>What one launch of <see cref="KernelEntry.RunParts"/> does.</summary>
internal readonly record struct PartsLaunch<TKernel>(
    ArrayView<TKernel> Parts, NarrowMemory Narrow, Tiling Tiling, LaneRange Lanes, long Count)
    where TKernel : unmanaged;
