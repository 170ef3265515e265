using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using ILGPU;

namespace GpuGlmm.Kernels.Device;

/// <summary>The lanes from <paramref name="First"/> up to but not including <paramref name="End"/>.</summary>
internal readonly record struct LaneRange(int First, int End);

/// <summary>The one entry point of every kernel on a device: a thread takes a segment.</summary>
internal static class KernelEntry
{
    public static void Run<TKernel, T>(ArrayView<double> data, ArrayView<double> work, KernelLaunch<TKernel> launch)
        where TKernel : unmanaged, IKernel where T : struct, ILane<T>, IScalarLane<T>
    {
        for (long lane = launch.Lanes.First + Threads.Index; lane < launch.Lanes.End; lane += Threads.Count)
            launch.Kernel.Run<T, DeviceSegment<T>>(new DeviceSegment<T>(data, work, launch.Tiling, (int)lane));
    }
}

/// <summary>What one launch of <see cref="KernelEntry"/> does.</summary>
internal readonly record struct KernelLaunch<TKernel>(TKernel Kernel, Tiling Tiling, LaneRange Lanes) where TKernel : unmanaged;
