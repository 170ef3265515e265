using GpuGlmm.Tables;

namespace GpuGlmm.Inference;

/// <summary>Writes a table with a line for each row of the data, a block at a time, so that the data may be of any size.</summary>
internal static class RowByRow
{
    /// <returns>The doubts about how the data were read.</returns>
    public static IReadOnlyList<FitWarning> Write(
        Table data, string path, IReadOnlyList<ColumnRequest> requests, IReadOnlyList<string>? keep, int blockRows,
        Func<Frame, IEnumerable<Column>> compute, CancellationToken cancellation)
    {
        data.RequireOtherFile(path);
        ColumnRequest[] copied = [.. (keep ?? []).Distinct().Select(column => new ColumnRequest(column, ColumnRole.Copied))];
        TableScan scan = data.Scan([.. requests, .. copied], 0, cancellation);
        TableWriter.Write(path, scan.Stream(blockRows).Select(Column[] (frame) =>
            [.. copied.Select(one => frame[one]), .. compute(frame)]));
        return scan.Warnings;
    }
}
