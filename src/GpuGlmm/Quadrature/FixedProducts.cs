using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Quadrature;

/// <summary>X'WX of a batch, with work that grows with a factor's levels and not with their square.</summary>
/// <param name="device">The worker that holds the batch.</param>
/// <param name="columns">Starts with the columns of X.</param>
/// <param name="x">Their table on the device.</param>
/// <param name="output">As many unit planes as X has columns.</param>
internal readonly struct FixedProducts(Workspace device, DesignColumn[] columns, Columns x, long output)
{
    public static void Add(BatchContext context, long weight, Span<double> sums, int rowLength) =>
        new FixedProducts(context.Device, context.Model.Columns, context.X, context.Output).Add(weight, sums, rowLength);

    /// <summary>Adds the lower triangle to the top left of a matrix with rows of the given length.</summary>
    /// <param name="weight">The row plane of W.</param>
    /// <param name="sums">The matrix.</param>
    /// <param name="rowLength">The length of its rows.</param>
    public void Add(long weight, Span<double> sums, int rowLength)
    {
        // The columns of the longest run share no rows, so among themselves they have only a diagonal, and others meet them by index.
        (int first, int end) = LongestRun(columns.AsSpan(0, x.Count));
        double[] run = new double[end - first];
        bool indicators = run.Length > 1 && columns[first].Value == DesignColumn.None;
        if (indicators)
        {
            // An indicator is its own square.
            device.OverSegments(new ColumnSums(x.Slice(first, run.Length), weight, output));
            device.Total(output, run);
            for (int c = first; c < end; c++)
                sums[c * rowLength + c] += run[c - first];
        }

        for (int j = 0; j < x.Count; j++)
        {
            Span<double> row = sums[(j * rowLength)..];
            if (j >= first && j < end)
            {
                if (!indicators)
                    Multiply(weight, j, j, row.Slice(j, 1));
                continue;
            }

            Multiply(weight, j, 0, row[..(j + 1)]);
            if (j >= first)
                continue;
            Array.Clear(run);
            Multiply(weight, j, first, run);
            for (int c = first; c < end; c++)
                sums[c * rowLength + j] += run[c - first];
        }
    }

    private static (int First, int End) LongestRun(ReadOnlySpan<DesignColumn> columns)
    {
        (int First, int End) longest = (0, 0);
        for (int first = 0, c = 0; c < columns.Length; c++)
        {
            first = c > 0 && columns[c].Follows(columns[c - 1]) ? first : c;
            longest = c + 1 - first > longest.End - longest.First ? (first, c + 1) : longest;
        }

        return longest;
    }

    private void Multiply(long weight, int column, int first, Span<double> sums)
    {
        device.OverSegments(new CrossProducts(x.Slice(column, 1), x.Slice(first, sums.Length), weight, output));
        device.Total(output, sums);
    }
}
