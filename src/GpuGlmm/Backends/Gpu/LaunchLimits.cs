using GpuGlmm.Kernels.Device;

namespace GpuGlmm.Backends.Gpu;

/// <summary>
/// Keeps launches short, since a card that drives a display is reset after about two seconds in one kernel. The limits assume the
/// dearest family, some 300 double operations per row and node, on a multiprocessor that does two of them in a cycle.
/// </summary>
internal static class LaunchLimits
{
    /// <summary>Rows × nodes for one thread.</summary>
    public const int ThreadWork = 1 << 16;

    /// <summary>Rows × nodes for one multiprocessor.</summary>
    private const long MultiprocessorWork = 1 << 22;

    /// <summary>Rows × nodes in one launch.</summary>
    public static long Work(GpuDevice device) => device.IsGpu ? MultiprocessorWork * device.Description.NumMultiprocessors : long.MaxValue;

    /// <summary>Divides the first lanes of a batch, at tiles, among launches of about equal work.</summary>
    public static LaneRange[] Divide(Batch batch, int lanes, long nodes, long launchWork)
    {
        int width = batch.Layout.TileWidth, tiles = (lanes + width - 1) / width;
        ReadOnlySpan<double> starts = batch.Data.Slice(0, tiles + 1);
        int count = (int)Math.Clamp(Math.Ceiling(starts[tiles] * nodes / launchWork), 1, Math.Max(tiles, 1));
        var ranges = new LaneRange[count];
        for (int i = 1, first = 0; i <= count; i++)
        {
            int found = starts.BinarySearch(starts[tiles] * i / count);
            int end = i == count ? lanes : Math.Clamp((found < 0 ? ~found : found) * width, first, lanes);
            (ranges[i - 1], first) = (new LaneRange(first, end), end);
        }

        return ranges;
    }
}
