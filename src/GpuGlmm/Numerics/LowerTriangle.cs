using System.Numerics;
using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using static GpuGlmm.Numerics.PackedRows;

namespace GpuGlmm.Numerics;

/// <summary>
/// The lower triangle of a symmetric matrix with thousands of rows, or the Cholesky factor L that has replaced it. The work is divided
/// among threads by panels of rows, and every entry is summed in the same order however many threads there are.
/// </summary>
internal sealed class LowerTriangle(int size)
{
    /// <summary>The rows or columns that are taken together.</summary>
    private const int Panel = 64;

    /// <summary>Below this size, threads take longer to start than the work does.</summary>
    private const int ThreadedSize = 256;

    private readonly PackedRows rows = new(Pad(size), i => (0, Pad(i + 1)));

    public int Size => size;

    /// <summary>A row as far as the diagonal.</summary>
    [MethodImpl(Hot.Inline)]
    public Span<double> Row(int i) => rows.Row(i, 0, i + 1);

    /// <summary>An entry on either side of the diagonal.</summary>
    public double this[int i, int j] => Row(Math.Max(i, j))[Math.Min(i, j)];

    /// <summary>Replaces the matrix by its factor, or returns false if it is not positive definite to working precision.</summary>
    public bool Factor(int threads, CancellationToken cancellation = default)
    {
        int n = Pad(size);
        for (int i = size; i < n; i++)
            Row(i)[i] = 1;
        for (int first = 0; first < n; first += Panel)
        {
            cancellation.ThrowIfCancellationRequested();
            int end = Math.Min(first + Panel, n);
            for (int i = first; i < end; i += Tile)
            {
                SolvePanel(rows, (i, i + Tile), (first, i), 0);
                if (!FactorTile(i))
                    return false;
            }

            OverPanels(end, n, threads, below => SolvePanel(rows, below, (first, end), 0));
        }

        return true;
    }

    /// <summary>Replaces b by L⁻¹ b, for the leading block of b's size.</summary>
    public void Forward(Span<double> b)
    {
        for (int i = 0; i < b.Length; i++)
            b[i] = (b[i] - Dense.Dot(b[..i], Row(i))) / Row(i)[i];
    }

    /// <summary>Replaces b by L⁻ᵀ b, for the leading block of b's size.</summary>
    [MethodImpl(Hot.Loop)]
    public void Backward(Span<double> b)
    {
        for (int i = b.Length - 1; i >= 0; i--)
        {
            ReadOnlySpan<double> row = Row(i);
            double solved = b[i] /= row[i];
            int j = 0;
            for (; j + Vector<double>.Count <= i; j += Vector<double>.Count)
                (new Vector<double>(b[j..]) - new Vector<double>(row[j..]) * solved).CopyTo(b[j..]);
            for (; j < i; j++)
                b[j] -= row[j] * solved;
        }
    }

    /// <summary>(L L')⁻¹ b, for the leading block of b's size.</summary>
    public double[] Solve(ReadOnlySpan<double> b)
    {
        double[] x = [.. b];
        Forward(x);
        Backward(x);
        return x;
    }

    /// <summary>The log determinant of a leading block of L L'.</summary>
    public double LogDeterminant(int count) => 2 * Enumerable.Range(0, count).Sum(i => Math.Log(Row(i)[i]));

    /// <summary>The inverse of a leading block of L L', as U U' with U = L⁻ᵀ.</summary>
    public LowerTriangle Inverse(int count, int threads)
    {
        int n = Pad(count);
        var upper = new PackedRows(n, j => (j / Panel * Panel, n));
        OverPanels(0, n, threads, own =>
        {
            for (int j = own.First; j < own.End; j++)
                upper.Row(j, j, n)[0] = 1;
            for (int first = own.First; first < n; first += Panel)
                SolvePanel(upper, own, (first, Math.Min(first + Panel, n)), own.First);
            for (int j = own.First; j < own.End; j++)
                upper.Row(j, count, n).Clear();
        });

        var inverse = new LowerTriangle(count);
        OverPanels(0, n, threads, own =>
        {
            for (int first = 0; first < own.First; first += Panel)
                inverse.rows.SubtractProduct(upper, upper, own, (first, first + Panel), (own.First, n));
            for (int i = own.First; i < own.End; i += Tile)
                inverse.rows.SubtractProduct(upper, upper, (i, i + Tile), (own.First, i + Tile), (own.First, n));
        });
        inverse.Scale(-1);
        return inverse;
    }

    [MethodImpl(Hot.Loop)]
    public void Scale(double factor)
    {
        for (int i = 0; i < size; i++)
        {
            foreach (ref double entry in Row(i))
                entry *= factor;
        }
    }

    /// <summary>Panels differ in their work, so each thread takes the next one that is left.</summary>
    private static void OverPanels(int first, int end, int threads, Action<(int First, int End)> job)
    {
        int next = first - Panel, workers = end < ThreadedSize ? 1 : Math.Min(threads, (end - first + Panel - 1) / Panel);
        Workers.For(workers, workers, _ =>
        {
            for (int own; (own = Interlocked.Add(ref next, Panel)) < end;)
                job((own, Math.Min(own + Panel, end)));
        });
    }

    /// <summary>
    /// Solves X L' = B in place for some rows and one panel of columns, given X's columns from <paramref name="start"/> to it.
    /// </summary>
    [MethodImpl(Hot.Loop)]
    private void SolvePanel(PackedRows x, (int First, int End) own, (int First, int End) columns, int start)
    {
        x.SubtractProduct(x, rows, own, columns, (start, columns.First));
        for (int first = columns.First; first < columns.End; first += Tile)
        {
            x.SubtractProduct(x, rows, own, (first, first + Tile), (columns.First, first));
            for (int j = 0; j < Tile; j++)
            {
                ReadOnlySpan<double> known = rows.Row(first + j, first, first + Tile);
                double scale = 1 / known[j];
                for (int i = own.First; i < own.End; i++)
                {
                    Span<double> row = x.Row(i, first, first + Tile);
                    double rest = row[j];
                    for (int k = 0; k < j; k++)
                        rest -= row[k] * known[k];
                    row[j] = rest * scale;
                }
            }
        }
    }

    /// <summary>Finds a tile on the diagonal, given the columns before it.</summary>
    [MethodImpl(Hot.Loop)]
    private bool FactorTile(int first)
    {
        Span<double> diagonal = stackalloc double[Tile];
        for (int i = 0; i < Tile; i++)
            diagonal[i] = Row(first + i)[first + i];
        rows.SubtractProduct(rows, rows, (first, first + Tile), (first, first + Tile), (0, first));
        for (int i = 0; i < Tile; i++)
        {
            Span<double> row = Row(first + i)[first..];
            for (int j = 0; j < i; j++)
                row[j] = (row[j] - Dense.Dot(row[..j], Row(first + j)[first..])) / Row(first + j)[first + j];
            double pivot = row[i] - Dense.Dot(row[..i], row);
            if (!(pivot > 1e-15 * diagonal[i]) || !double.IsFinite(pivot))
                return false;
            row[i] = Math.Sqrt(pivot);
        }

        return true;
    }
}
