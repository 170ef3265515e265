using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Estimation.Linear;

/// <summary>Receives one term weight × v v' of a matrix, where v is zero outside the given columns.</summary>
internal delegate void SquareVisitor(double weight, Span<int> columns, Span<double> values);

/// <summary>
/// T'V⁻¹T of a batch, for T = [X e], as a sum of squares of sparse vectors: one added for each row, and q taken away for each unit.
/// A unit has H = Z'WZ and B = Z'WT, which is zero outside the columns that its rows have. From the leaves upwards,
/// <code>
///   R R' = I + Λ'HΛ      [C S] = R⁻¹Λ' [H B]      S'S is taken away      the parent's [H B] gains [H B] - C' [C S]
/// </code>
/// See docs/methods/linear-models.md, "Wide models".
/// </summary>
internal sealed class SparseSquares
{
    private readonly Batch batch;
    private readonly double[][] factors;
    private readonly Run[] runs;
    private readonly long[] random;
    private readonly Grouping[] children;
    private readonly UnitSums[] sums;
    private readonly int[] rowColumns;
    private readonly double[] rowValues, loadings;
    private readonly int p, r;

    /// <param name="shape">The columns.</param>
    /// <param name="batch">The rows.</param>
    /// <param name="factors">Each level's Λ, r × q. Outer levels may be left off.</param>
    public SparseSquares(ModelShape shape, Batch batch, double[][] factors)
    {
        (this.batch, this.factors) = (batch, factors);
        BatchLayout layout = batch.Layout;
        runs = [.. from run in Runs(shape.Fixed)
                   let column = shape.Fixed[run.First]
                   select new Run(run.First, run.End, layout.ValuePlane(column.Value), layout.CodePlane(column.Code), column.Level)];
        random = Array.ConvertAll(shape.Random, column => layout.ValuePlane(column.Value));
        (p, r) = (shape.Fixed.Length, shape.Random.Length);
        children = [.. batch.Levels.Skip(1).Select((level, l) => new Grouping(batch.Levels[l].Parent!, level.Count))];
        sums = Array.ConvertAll(batch.Levels, _ => new UnitSums(p + 1, r));
        (rowColumns, rowValues, loadings) = (new int[runs.Length + 1], new double[runs.Length + 1], new double[r]);
    }

    /// <summary>The coefficients that e = y - offset - Xβ is taken from. If they are null, T has no column for e.</summary>
    public double[]? Beta { get; init; }

    /// <summary>Receives the rows' terms, if they are wanted.</summary>
    public SquareVisitor? Rows { get; init; }

    /// <summary>Receives the units' terms.</summary>
    public required SquareVisitor Units { get; init; }

    /// <summary>The runs of columns in which a row has one entry at most: a number, or consecutive levels of a factor.</summary>
    public static (int First, int End)[] Runs(DesignColumn[] columns)
    {
        var runs = new List<(int, int)>();
        for (int first = 0, end = 1; first < columns.Length; end++)
        {
            if (end < columns.Length && columns[end].Follows(columns[end - 1]))
                continue;
            runs.Add((first, end));
            first = end;
        }

        return [.. runs];
    }

    public void Visit()
    {
        for (int cluster = 0; cluster < batch.Levels[^1].Count; cluster++)
            Visit(batch.Levels.Length - 1, cluster);
    }

    private void Visit(int level, int unit)
    {
        double mass = batch.Levels[level].Mass?[unit] ?? 1;
        sums[level].Clear();
        if (level == 0)
        {
            (int further, int beyond) = batch.FurtherSegments(unit);
            for (int segment = further - 1; segment < beyond; segment++)
                AddRows(segment < further ? unit : segment, mass);
        }
        else
        {
            foreach (int child in children[level - 1].Members(unit, unit + 1))
                Visit(level - 1, child);
        }

        if (level < factors.Length)
            Eliminate(sums[level], factors[level], mass);
        if (level + 1 < factors.Length)
            sums[level + 1].Add(sums[level], batch.Levels[level].Weight?[unit] ?? 1);
    }

    [MethodImpl(Hot.Loop)]
    private void AddRows(int segment, double mass)
    {
        BatchLayout layout = batch.Layout;
        long response = layout.Response, weights = layout.Weight;
        long offsets = layout.HasOffset ? layout.ValuePlane(BatchLayout.OffsetIndex) : Columns.Absent;
        Span<double> z = stackalloc double[r];
        (int[] columns, double[] values) = (rowColumns, rowValues);
        for ((int i, int end) = batch.Slots(segment); i < end; i += layout.TileWidth)
        {
            double weight = At(weights, i, 0), e = At(response, i, 0) - At(offsets, i, 0);
            if (weight == 0)
                continue;
            int count = 0;
            foreach (ref readonly Run run in runs.AsSpan())
            {
                int c = run.First + double.ConvertToIntegerNative<int>(At(run.Codes, i, 0)) - run.Level;
                if (c < run.First || c >= run.End)
                    continue;
                columns[count] = c;
                values[count] = At(run.Values, i, 1);
                e -= values[count++] * (Beta is null ? 0 : Beta[c]);
            }

            if (Beta is not null)
                (columns[count], values[count++]) = (p, e);
            for (int j = 0; j < z.Length; j++)
                z[j] = At(random[j], i, 1);
            if (factors.Length > 0)
                sums[0].AddRow(weight, z, columns.AsSpan(0, count), values);
            Rows?.Invoke(mass * weight, columns.AsSpan(0, count), values.AsSpan(0, count));
        }
    }

    [MethodImpl(Hot.Inline)]
    private double At(long plane, int slot, double absent) => plane == Columns.Absent ? absent : batch.Data.Slice(plane + slot, 1)[0];

    /// <summary>Takes out one effect after another, which makes the steps of R's factorisation without storing it.</summary>
    [MethodImpl(Hot.Loop)]
    private void Eliminate(UnitSums unit, double[] factor, double mass)
    {
        Span<double> entries = unit.Entries, solved = unit.Scratch, lambda = loadings;
        for (int a = 0, q = factor.Length / r; a < q; a++)
        {
            for (int j = 0; j < r; j++)
                lambda[j] = factor[j * q + a];
            for (int k = 0; k < solved.Length; k++)
            {
                solved[k] = 0;
                for (int j = 0; j < r; j++)
                    solved[k] += lambda[j] * entries[k * r + j];
            }

            double pivot = 1;
            for (int j = 0; j < r; j++)
                pivot += lambda[j] * solved[j];
            pivot = 1 / pivot;
            for (int k = 0; k < solved.Length; k++)
            {
                for (int j = 0; j < r; j++)
                    entries[k * r + j] -= solved[j] * pivot * solved[k];
            }

            Units(-mass * pivot, unit.Columns, solved[r..]);
        }
    }

    /// <summary>A run of columns, with its planes in the batch and the level of its first column.</summary>
    private readonly record struct Run(int First, int End, long Values, long Codes, int Level);

    /// <summary>[H B] of one unit, column by column, with B's columns in the order in which they were met.</summary>
    private sealed class UnitSums(int size, int r)
    {
        private readonly int[] places = new int[size], columns = new int[size];
        private readonly double[] entries = new double[(r + size) * r], scratch = new double[r + size];
        private int count;

        public Span<int> Columns => columns.AsSpan(0, count);

        public Span<double> Entries => entries.AsSpan(0, (r + count) * r);

        public Span<double> Scratch => scratch.AsSpan(0, r + count);

        public void Clear()
        {
            Entries.Clear();
            count = 0;
        }

        [MethodImpl(Hot.Loop)]
        public void AddRow(double weight, ReadOnlySpan<double> z, ReadOnlySpan<int> used, double[] values)
        {
            for (int k = 0; k < z.Length; k++)
                AddColumn(k, z, weight * z[k]);
            for (int k = 0; k < used.Length; k++)
                AddColumn(IndexOf(used[k]), z, weight * values[k]);
        }

        [MethodImpl(Hot.Loop)]
        public void Add(UnitSums child, double weight)
        {
            for (int k = 0; k < r + child.count; k++)
                AddColumn(k < r ? k : IndexOf(child.columns[k - r]), child.entries.AsSpan(k * r, r), weight);
        }

        [MethodImpl(Hot.Inline)]
        private void AddColumn(int place, ReadOnlySpan<double> column, double scale)
        {
            for (int j = 0; j < column.Length; j++)
                entries[place * column.Length + j] += scale * column[j];
        }

        [MethodImpl(Hot.Inline)]
        private int IndexOf(int column)
        {
            if (places[column] >= count || columns[places[column]] != column)
                columns[places[column] = count++] = column;
            return r + places[column];
        }
    }
}
