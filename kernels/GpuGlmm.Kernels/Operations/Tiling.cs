namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// How segments lie in memory. A tile is <paramref name="Width"/> segments with their rows interleaved, so that neighbouring lanes
/// read neighbouring numbers. A batch's data opens with each tile's first slot in a row plane, and one entry past the last.
/// </summary>
/// <param name="Width">Segments in a tile; zero for a kernel on units that have no rows.</param>
/// <param name="Stride">The distance from one unit plane to the next.</param>
internal readonly record struct Tiling(int Width, long Stride);
