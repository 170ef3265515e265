using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// A batch's rows of the sparse matrix [Z C | X], on the host. Every row has the same number of entries t, in this order:
/// <code>
/// path      one for each standardised effect of the row's innermost unit and its ancestors
/// outer     one for each effect of its crossed units, and then one for each column of X, or for each factor's run of columns
/// </code>
/// The outer entries have rising column numbers, in which β follows the crossed effects.
/// </summary>
internal sealed class SparseRows
{
    private readonly double[] entries, z;

    private SparseRows(ParameterMap parameters, Batch batch, int[] slots, int[] units, int fixedEntries)
    {
        (Batch, Slots, Units) = (batch, slots, units);
        Dimensions = Array.ConvertAll(parameters.Levels[..parameters.Shape.Nested], level => level.Dimensions);
        Path = Dimensions.Sum();
        Random = parameters.Levels.Sum(level => level.Dimensions);
        Width = Random + fixedEntries;
        (entries, z, Columns) = (Dense.Cleared(Count * Width), new double[Count * Random], new int[Count * Outer]);
    }

    public Batch Batch { get; }

    /// <summary>Each row's place in a row plane.</summary>
    public int[] Slots { get; }

    /// <summary>Each row's innermost unit.</summary>
    public int[] Units { get; }

    /// <summary>The column numbers of the outer entries, row after row.</summary>
    public int[] Columns { get; }

    /// <summary>The effects of a unit at each nested level.</summary>
    public int[] Dimensions { get; }

    public int Count => Slots.Length;

    /// <summary>A row's entries for nested effects.</summary>
    public int Path { get; }

    /// <summary>A row's entries for nested and crossed effects.</summary>
    public int Random { get; }

    /// <summary>All of a row's entries.</summary>
    public int Width { get; }

    public int Outer => Width - Path;

    /// <param name="batch">The batch.</param>
    /// <param name="parameters">The model.</param>
    /// <param name="effects">Its crossed effects.</param>
    /// <param name="factors">C for each level.</param>
    public static SparseRows Of(Batch batch, ParameterMap parameters, CrossedEffects effects, double[][][] factors)
    {
        ModelShape shape = parameters.Shape;
        int[] runs = [.. Enumerable.Range(0, shape.Fixed.Length).Where(c => c == 0 || !shape.Fixed[c].Follows(shape.Fixed[c - 1]))];
        (int[] slots, int[] units) = RowsOf(batch);
        var rows = new SparseRows(parameters, batch, slots, units, runs.Length);
        for (int l = 0, first = 0; l < factors.Length; first += factors[l++].Length)
        {
            for (int j = 0; j < factors[l].Length; j++)
                rows.FillEffect(first, j, shape.Random[shape.Levels[l].Columns[j]], factors[l][j]);
            if (l >= shape.Nested)
                rows.FillColumns(first - rows.Path, effects.Terms[l - shape.Nested]);
        }

        for (int r = 0; r < runs.Length; r++)
        {
            int end = r + 1 < runs.Length ? runs[r + 1] : shape.Fixed.Length;
            rows.FillRun(rows.Random + r, shape.Fixed[runs[r]], effects.Count + runs[r], end - runs[r]);
        }

        return rows;
    }

    /// <summary>The length of the square that <see cref="AddSlopes"/> adds to.</summary>
    public static int SquareLength(ParameterMap parameters) => (int)Math.Pow(parameters.Levels.Sum(level => level.Dimensions), 2);

    [MethodImpl(Hot.Inline)]
    public ReadOnlySpan<double> Entries(int row) => entries.AsSpan(row * Width, Width);

    [MethodImpl(Hot.Inline)]
    public ReadOnlySpan<int> ColumnsOf(int row) => Columns.AsSpan(row * Outer, Outer);

    /// <summary>The rows' numbers in a row plane.</summary>
    [MethodImpl(Hot.Loop)]
    public double[] From(ReadOnlySpan<double> plane)
    {
        double[] values = new double[Count];
        for (int row = 0; row < values.Length; row++)
            values[row] = plane[Slots[row]];
        return values;
    }

    /// <summary>Collects the values of a row's random effects, and returns their part of its η.</summary>
    /// <param name="row">The row.</param>
    /// <param name="paths">The nested effects over each innermost unit's path.</param>
    /// <param name="u">The crossed effects.</param>
    /// <param name="own">Receives the row's.</param>
    [MethodImpl(Hot.Loop)]
    public double Effects(int row, double[] paths, double[] u, Span<double> own)
    {
        ReadOnlySpan<double> t = Entries(row);
        double sum = 0;
        for (int k = 0; k < Random; k++)
            sum += t[k] * (own[k] = k < Path ? paths[Units[row] * Path + k] : u[Columns[row * Outer + k - Path]]);
        return sum;
    }

    /// <summary>Adds scale × z × slopes' for a row, to a square that <see cref="FactorGradient"/> reads.</summary>
    [MethodImpl(Hot.Loop)]
    public void AddSlopes(int row, double scale, ReadOnlySpan<double> slopes, Span<double> square)
    {
        for (int j = 0; j < Random; j++)
        {
            double left = scale * z[row * Random + j];
            for (int d = 0; d <= j; d++)
                square[j * Random + d] += left * slopes[d];
        }
    }

    /// <summary>
    /// The gradient in ψ of a function whose derivatives in the rows' entries t = C'z were added by <see cref="AddSlopes"/>.
    /// </summary>
    public static double[] FactorGradient(ParameterMap parameters, ReadOnlySpan<double> square)
    {
        double[] gradient = new double[parameters.Count];
        int random = parameters.Levels.Sum(level => level.Dimensions);
        for (int l = 0, first = 0; l < parameters.Levels.Length; first += parameters.Levels[l++].Dimensions)
        {
            int i = parameters.LevelRange(l).Start.Value;
            foreach ((int row, int column) in parameters.Levels[l].Entries)
                gradient[i++] = square[(first + row) * random + first + column];
        }

        return gradient;
    }

    /// <summary>Adds the outer part of Σ t × value to <paramref name="sums"/>, as far as it reaches.</summary>
    [MethodImpl(Hot.Loop)]
    public void AddOuter(double[] values, Span<double> sums)
    {
        for (int row = 0, at = 0; row < values.Length; row++)
        {
            for (int k = Path; k < Width; k++, at++)
            {
                if (Columns[at] < sums.Length)
                    sums[Columns[at]] += values[row] * entries[row * Width + k];
            }
        }
    }

    [MethodImpl(Hot.Loop)]
    private static (int[] Slots, int[] Units) RowsOf(Batch batch)
    {
        BatchLayout layout = batch.Layout;
        ReadOnlySpan<double> weights = batch.RowPlane(layout.Weight);
        int count = 0;
        foreach (double weight in weights)
            count += weight == 0 ? 0 : 1;
        int[] slots = new int[count], units = new int[count];
        for (int unit = 0, row = 0; unit < layout.Units; unit++)
        {
            (int further, int beyond) = batch.FurtherSegments(unit);
            for (int segment = further - 1; segment < beyond; segment++)
            {
                for ((int i, int end) = batch.Slots(segment < further ? unit : segment); i < end; i += layout.TileWidth)
                {
                    if (weights[i] != 0)
                        (slots[row], units[row++]) = (i, unit);
                }
            }
        }

        return (slots, units);
    }

    [MethodImpl(Hot.Loop)]
    private void FillEffect(int first, int j, DesignColumn column, double[] factorRow)
    {
        ReadOnlySpan<double> values = Batch.RowPlane(Batch.Layout.ValuePlane(column.Value));
        for (int row = 0; row < Slots.Length; row++)
        {
            double value = z[row * Random + first + j] = values.IsEmpty ? 1 : values[Slots[row]];
            for (int d = 0; d <= j; d++)
                entries[row * Width + first + d] += value * factorRow[d];
        }
    }

    [MethodImpl(Hot.Loop)]
    private void FillColumns(int first, CrossedTerm term)
    {
        ReadOnlySpan<double> codes = Batch.RowPlane(Batch.Layout.CodePlane(term.Code));
        for (int row = 0, width = term.Width; row < Slots.Length; row++)
        {
            for (int d = 0; d < width; d++)
                Columns[row * Outer + first + d] = term.First + (int)codes[Slots[row]] * width + d;
        }
    }

    /// <summary>A row that is in none of a run's columns gets a zero in the first.</summary>
    [MethodImpl(Hot.Loop)]
    private void FillRun(int entry, DesignColumn column, int firstColumn, int length)
    {
        ReadOnlySpan<double> values = Batch.RowPlane(Batch.Layout.ValuePlane(column.Value));
        ReadOnlySpan<double> codes = Batch.RowPlane(Batch.Layout.CodePlane(column.Code));
        for (int row = 0; row < Slots.Length; row++)
        {
            int index = codes.IsEmpty ? 0 : (int)codes[Slots[row]] - column.Level;
            bool inside = (uint)index < (uint)length;
            Columns[row * Outer + entry - Path] = firstColumn + (inside ? index : 0);
            entries[row * Width + entry] = !inside ? 0 : values.IsEmpty ? 1 : values[Slots[row]];
        }
    }
}
