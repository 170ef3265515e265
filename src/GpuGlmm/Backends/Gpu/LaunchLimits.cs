using GpuGlmm.Kernels.Device;

namespace GpuGlmm.Backends.Gpu;

/// <summary>The most work in one launch.</summary>
/// <param name="LaunchWork">Rows × nodes for all threads.</param>
/// <param name="ThreadWork">Rows × nodes for one thread.</param>
/// <param name="LaunchProducts">Multiplications in a list of operations on units, for all threads.</param>
/// <param name="ThreadProducts">The same for one thread.</param>
/// <param name="TotalTerms">Terms of totals.</param>
internal sealed record LaunchLimits(long LaunchWork, int ThreadWork, long LaunchProducts, long ThreadProducts, long TotalTerms)
{
    private static readonly LaunchLimits None = new(long.MaxValue, int.MaxValue, long.MaxValue, long.MaxValue, long.MaxValue);

    public static LaunchLimits Of(GpuDevice device, DeviceTuning tuning)
    {
        LaunchLimits own = device.HasWatchdog ? UnderWatchdog(device.Description.NumMultiprocessors) : None;
        return own with { LaunchWork = tuning.LaunchWork ?? own.LaunchWork, ThreadWork = tuning.ThreadWork ?? own.ThreadWork };
    }

    /// <summary>Divides the first lanes of a batch, at tiles, among launches of about equal work.</summary>
    public LaneRange[] Divide(Batch batch, int lanes, long nodes)
    {
        int width = batch.Layout.TileWidth, tiles = (lanes + width - 1) / width;
        ReadOnlySpan<double> starts = batch.Data.Slice(0, tiles + 1);
        int count = (int)Math.Clamp(Math.Ceiling(starts[tiles] * nodes / LaunchWork), 1, Math.Max(tiles, 1));
        var ranges = new LaneRange[count];
        for (int i = 1, first = 0; i <= count; i++)
        {
            int found = starts.BinarySearch(starts[tiles] * i / count);
            int end = i == count ? lanes : Math.Clamp((found < 0 ? ~found : found) * width, first, lanes);
            (ranges[i - 1], first) = (new LaneRange(first, end), end);
        }

        return ranges;
    }

    /// <summary>
    /// A card that drives a display is reset after about two seconds in one kernel. These limits assume the dearest family, some 300
    /// double operations per row and node, on a multiprocessor that does two of them in a cycle. A slow card reads this many terms of
    /// totals in a tenth of a second.
    /// </summary>
    private static LaunchLimits UnderWatchdog(int multiprocessors) => new(
        LaunchWork: (1L << 22) * multiprocessors,
        ThreadWork: 1 << 16,
        LaunchProducts: 1 << 30,
        ThreadProducts: 1 << 17,
        TotalTerms: 1 << 29);
}
