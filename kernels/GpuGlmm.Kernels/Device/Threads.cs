using ILGPU;

namespace GpuGlmm.Kernels.Device;

/// <summary>
/// A thread's place in its launch. Every kernel strides over its items, so it is right for any number of groups, and for groups of
/// any power of two up to <see cref="MaxGroup"/>. Nothing depends on the size of a warp.
/// </summary>
internal static class Threads
{
    public const int MaxGroup = 128;

    public static int Index => Grid.IdxX * Group.DimX + Group.IdxX;

    public static int Count => Grid.DimX * Group.DimX;
}
