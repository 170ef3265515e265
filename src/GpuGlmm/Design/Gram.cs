using System.Runtime.CompilerServices;
using GpuGlmm.Formulas;
using GpuGlmm.Numerics;

namespace GpuGlmm.Design;

/// <summary>
/// The lower triangle of X'X. Columns come in groups, of which at most one column is not zero in a row: a numeric column, or all
/// the columns of a term with factors. A row costs groups², however many levels the factors have.
/// </summary>
internal sealed class Gram(List<Gram.ColumnGroup> groups, ScaledValues[] values, int size)
{
    /// <summary>The rows that are unpacked at a time: few enough that the groups of a usual model stay in the nearest caches.</summary>
    private const int Block = 512;

    /// <summary>Sums of this many rows are formed apart, so that rounding error doesn't grow with the data.</summary>
    private const int Segment = 8 * Block;

    /// <summary>A wide model has longer segments, with a row for this many cells, so that clearing them takes little of the time.</summary>
    private const int CellsPerRow = 32;

    /// <summary>A thread's share must be worth starting it for. Each share has a matrix of its own, so wide models get fewer.</summary>
    private const int LeastRowsInShare = 50_000, MostEntries = 1_000_000, MostShares = 16;

    // The sums of one segment, in a square with a spare row and column for the cells that have no column.
    private readonly double[] recent = Dense.Cleared((size + 1) * (size + 1));

    internal sealed class ColumnGroup(int first, int value, int[]? codes, int[] columnOfCode)
    {
        public readonly int First = first, Value = value;
        public readonly int[]? Codes = codes;
        public readonly int[] ColumnOfCode = columnOfCode, Columns = new int[Block];
        public readonly double[] Values = new double[Block];
    }

    private static List<ColumnGroup> Groups(DesignColumn[] columns, int[][] codes)
    {
        var groups = new List<ColumnGroup>();
        int size = columns.Length;
        for (int first = 0, end; first < size; first = end)
        {
            var (value, code, _) = columns[first];
            for (end = first + 1; end < size && code != DesignColumn.None && columns[end].Code == code;)
                end++;
            var columnOfCode = new int[columns[end - 1].Level + 1];
            Array.Fill(columnOfCode, size);
            for (int column = first; column < end; column++)
                columnOfCode[columns[column].Level] = column;
            var group = new ColumnGroup(first, value, code == DesignColumn.None ? null : codes[code], columnOfCode);
            Array.Fill(group.Values, 1);
            Array.Fill(group.Columns, first);
            groups.Add(group);
        }
        return groups;
    }

    /// <summary>
    /// Sums over the rows, in parts that don't depend on the number of threads. The last cell of each term must have a column.
    /// </summary>
    public static double[][] Of(
        DesignColumn[] columns, ScaledValues[] values, int[][] codes, int rows, int threads, CancellationToken cancellation)
    {
        int parts = Math.Clamp(Math.Min(rows / LeastRowsInShare, MostEntries / (columns.Length * columns.Length + 1)), 1, MostShares);
        var sums = new double[parts][][];
        Workers.For(parts, threads, part => sums[part] = new Gram(Groups(columns, codes), values, columns.Length)
            .Sum((int)((long)rows * part / parts), (int)((long)rows * (part + 1) / parts), cancellation));
        for (int part = 1; part < parts; part++)
            Merge(sums[0], sums[part]);
        return sums[0];
    }

    /// <summary>Adds the second matrix to the first, and returns the first.</summary>
    public static double[][] Merge(double[][] total, double[][] part)
    {
        for (int i = 0; i < total.Length; i++)
        {
            for (int j = 0; j <= i; j++)
                total[i][j] += part[i][j];
        }
        return total;
    }

    private double[][] Sum(int start, int end, CancellationToken cancellation)
    {
        var total = Dense.Zeros(size);
        int segment = Math.Max(Segment, size * size / CellsPerRow);
        while (start < end)
        {
            for (int stop = start + Math.Min(segment, end - start), count; start < stop; start += count)
            {
                cancellation.ThrowIfCancellationRequested();
                AddBlock(start, count = Math.Min(Block, stop - start));
            }
            for (int i = 0; i < size; i++)
                Dense.AddTo(total[i].AsSpan(0, i + 1), recent.AsSpan(i * (size + 1)));
            Array.Clear(recent);
        }
        return total;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddBlock(int start, int count)
    {
        int stride = size + 1;
        double[] sums = recent;
        for (int s = 0; s < groups.Count; s++)
        {
            var a = groups[s];
            if (a.Value != DesignColumn.None)
                Vectors.Shift(values[a.Value].Source, start, count, values[a.Value].Centre, 1 / values[a.Value].Scale, a.Values);
            for (int i = 0; a.Codes is not null && i < count; i++)
                a.Columns[i] = a.ColumnOfCode[a.Codes[start + i]];
            for (int t = 0; t <= s; t++)
            {
                var b = groups[t];
                if (a.Codes is null && b.Codes is null)
                {
                    sums[a.First * stride + b.First] += Dense.Dot(a.Values.AsSpan(0, count), b.Values);
                    continue;
                }
                int[] rowOf = a.Columns, columnOf = b.Columns;
                double[] left = a.Values, right = b.Values;
                for (int i = 0; i < count; i++)
                    sums[rowOf[i] * stride + columnOf[i]] += left[i] * right[i];
            }
        }
    }
}
