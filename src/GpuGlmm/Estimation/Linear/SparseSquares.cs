using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Lanes;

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
    private readonly ModelShape shape;
    private readonly Batch batch;
    private readonly double[][] factors;
    private readonly (int First, int End)[] runs;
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
        (this.shape, this.batch, this.factors, runs) = (shape, batch, factors, Runs(shape.Fixed));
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
        ReadOnlySpan<double> weights = batch.RowPlane(layout.Weight);
        Span<double> z = stackalloc double[r];
        double Value(DesignColumn column, int i) => column.Value == DesignColumn.None ? 1 : At(layout.ValuePlane(column.Value), i);
        for ((int i, int end) = batch.Slots(segment); i < end; i += layout.TileWidth)
        {
            if (weights[i] == 0)
                continue;
            int count = 0;
            foreach ((int first, int last) in runs)
            {
                DesignColumn column = shape.Fixed[first];
                int c = first + (column.Code == DesignColumn.None ? 0 : (int)At(layout.CodePlane(column.Code), i) - column.Level);
                if (c >= first && c < last)
                    (rowColumns[count], rowValues[count++]) = (c, Value(column, i));
            }

            if (Beta is not null)
            {
                double e = At(layout.Response, i) - (layout.HasOffset ? At(layout.ValuePlane(BatchLayout.OffsetIndex), i) : 0);
                for (int k = 0; k < count; k++)
                    e -= rowValues[k] * Beta[rowColumns[k]];
                (rowColumns[count], rowValues[count++]) = (p, e);
            }

            for (int j = 0; j < r; j++)
                z[j] = Value(shape.Random[j], i);
            sums[0].AddRow(weights[i], z, rowColumns.AsSpan(0, count), rowValues);
            Rows?.Invoke(mass * weights[i], rowColumns.AsSpan(0, count), rowValues.AsSpan(0, count));
        }
    }

    [MethodImpl(Hot.Inline)]
    private double At(long plane, int slot) => batch.Data.Slice(plane + slot, 1)[0];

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
            for (int k = -r; k < used.Length; k++)
                AddColumn(k < 0 ? r + k : Place(used[k]), z, weight * (k < 0 ? z[r + k] : values[k]));
        }

        [MethodImpl(Hot.Loop)]
        public void Add(UnitSums child, double weight)
        {
            for (int k = 0; k < r + child.count; k++)
                AddColumn(k < r ? k : Place(child.columns[k - r]), child.entries.AsSpan(k * r, r), weight);
        }

        [MethodImpl(Hot.Inline)]
        private void AddColumn(int place, ReadOnlySpan<double> column, double scale)
        {
            for (int j = 0; j < column.Length; j++)
                entries[place * column.Length + j] += scale * column[j];
        }

        [MethodImpl(Hot.Inline)]
        private int Place(int column)
        {
            if (places[column] >= count || columns[places[column]] != column)
                columns[places[column] = count++] = column;
            return r + places[column];
        }
    }
}
