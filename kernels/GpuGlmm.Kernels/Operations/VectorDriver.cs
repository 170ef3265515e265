using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Units;

namespace GpuGlmm.Kernels.Operations;

/// <summary>Runs a kernel on one thread with the widest vectors that the processor has.</summary>
internal static unsafe class VectorDriver
{
    /// <summary>Planes are padded to a multiple of this many lanes.</summary>
    public const int MaxWidth = 8;

    /// <summary>The lanes in a vector of this processor.</summary>
    public static int Width
    {
        [MethodImpl(Hot.Inline)]
        get => Vector512.IsHardwareAccelerated ? WideLane.Width : NativeLane.Width;
    }

    /// <summary>
    /// Where a lane lies within a unit plane of work memory, whose lanes come in groups of <see cref="Width"/>, a step apart.
    /// With a step of that width a plane is contiguous. With a wider one the planes interleave, and a group's planes lie together.
    /// </summary>
    [MethodImpl(Hot.Inline)]
    public static long LaneOffset(int lane, long tileStep) => (uint)lane / (uint)Width * tileStep + (uint)lane % (uint)Width;

    /// <summary>
    /// Runs on the segments from <paramref name="first"/> to <paramref name="end"/>. A kernel that reads no rows needs no data.
    /// </summary>
    public static void Run<TKernel>(
        TKernel kernel, double* data, double* work, Tiling tiling, int first, int end, long tileStep, Prefetch ahead = default)
        where TKernel : unmanaged, IKernel
    {
        if (Vector512.IsHardwareAccelerated)
            Run<TKernel, WideLane>(kernel, data, work, tiling, first, end, tileStep, ahead);
        else
            Run<TKernel, NativeLane>(kernel, data, work, tiling, first, end, tileStep, ahead);
    }

    /// <summary>Runs a step of matrix algebra on some of its units.</summary>
    [MethodImpl(Hot.Inline)]
    public static void Apply(in UnitOperation operation, int first, int end)
    {
        if (Vector512.IsHardwareAccelerated)
            operation.Run<WideLane, VectorUnits<WideLane>>(new VectorUnits<WideLane>(first, end));
        else
            operation.Run<NativeLane, VectorUnits<NativeLane>>(new VectorUnits<NativeLane>(first, end));
    }

    [MethodImpl(Hot.Loop)]
    public static void Run<TKernel, T>(
        TKernel kernel, double* data, double* work, Tiling tiling, int first, int end, long tileStep, Prefetch ahead = default)
        where TKernel : unmanaged, IKernel where T : unmanaged, ILane<T>, IVectorLane<T>
    {
        for (int lane = first; lane < end; lane += T.Width)
        {
            ahead.For(lane, T.Width);
            kernel.Run<T, VectorSegment<T>>(new VectorSegment<T>(data, work, tiling, tileStep, lane));
        }
    }
}
