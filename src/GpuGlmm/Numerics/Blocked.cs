using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuGlmm.Kernels.Matrices;

namespace GpuGlmm.Numerics;

/// <summary>
/// Products and triangular solves of large matrices, in blocks that stay in the caches. Threads take bands of rows, so their number
/// changes no digit. Blocks of zeros are skipped, which makes triangular and nearly diagonal matrices cheap.
/// </summary>
internal static class Blocked
{
    /// <summary>The columns that a factorisation or a solve takes at once. Within them it goes entry by entry.</summary>
    public const int Width = 96;

    /// <summary>The rows of a band: enough to repay the copying of the other factor, and few enough for the second-level cache.</summary>
    private const int Band = 2 * Width;

    [ThreadStatic]
    private static int threads;

    /// <summary>The threads that this thread's work on matrices may use. It is 1 unless it is set.</summary>
    public static int Threads
    {
        get => Math.Max(threads, 1);
        set => threads = value;
    }

    /// <summary>a b'. If that is known to be symmetric, half of it is computed.</summary>
    public static double[][] MultiplyTransposed(double[][] a, double[][] b, bool symmetric = false)
    {
        double[][] product = Array.ConvertAll(a, _ => Dense.Row(b.Length));
        InBands(0, a.Length, (first, end) =>
            Add(a[first..end], symmetric ? b[..end] : b, a[0].Length, 1, product[first..end], 0));
        return symmetric ? Dense.Mirror(product) : product;
    }

    /// <summary>Replaces each row x by L⁻¹x, in as many leading entries as L has rows.</summary>
    public static void Forward(double[][] lower, double[][] rows) => InBands(0, rows.Length, (first, end) =>
    {
        for (int column = 0; column < lower.Length; column += Width)
            Advance(lower, rows[first..end], column, Math.Min(column + Width, lower.Length));
    });

    /// <summary>
    /// Replaces the lower triangle of a symmetric matrix by its Cholesky factor, one block of columns after another.
    /// </summary>
    /// <param name="lower">The matrix. Each row must reach the end of its diagonal block, and be zero past the diagonal.</param>
    /// <param name="accept">Whether a row's pivot is large enough to go on with.</param>
    public static bool Factor(double[][] lower, Func<int, double, bool> accept)
    {
        for (int start = 0; start < lower.Length; start += Width)
        {
            int end = Math.Min(start + Width, lower.Length);
            Add(lower[start..end], lower[start..end], start, -1, lower[start..end], start);
            for (int i = start; i < end; i++)
            {
                double[] row = lower[i];
                Substitute(lower, row, start, i);
                double pivot = row[i] - Dense.Dot(row.AsSpan(start..i), row.AsSpan(start));
                if (!accept(i, pivot))
                    return false;
                row[i] = Math.Sqrt(pivot);
                row.AsSpan((i + 1)..end).Clear();
            }

            InBands(end, lower.Length, (first, last) => Advance(lower, lower[first..last], start, end));
        }

        return true;
    }

    /// <summary>(L L')⁻¹, as U U' with U = L⁻ᵀ.</summary>
    public static double[][] Inverse(double[][] lower)
    {
        double[][] upper = Dense.Identity(lower.Length);
        Forward(lower, upper);
        return Dense.MultiplyTransposed(upper, upper);
    }

    private static void InBands(int first, int end, Action<int, int> job) =>
        Workers.For((end - first + Band - 1) / Band, Threads, band => job(first + band * Band, Math.Min(first + (band + 1) * Band, end)));

    /// <summary>Carries the forward substitution of some rows through one more block of columns.</summary>
    private static void Advance(double[][] lower, double[][] rows, int start, int end)
    {
        Add(rows, lower[start..end], start, -1, rows, start);
        foreach (double[] row in rows)
        {
            if (!IsZero(row, start, end - start))
                Substitute(lower, row, start, end);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Substitute(double[][] lower, double[] row, int start, int end)
    {
        for (int j = start; j < end; j++)
            row[j] = (row[j] - Dense.Dot(row.AsSpan(start, j - start), lower[j].AsSpan(start))) / lower[j][j];
    }

    /// <summary>c[i][column + j] += scale × the product of the first entries of a[i] and b[j].</summary>
    private static void Add(double[][] a, double[][] b, int length, double scale, double[][] c, int column)
    {
        for (int start = 0; start < length; start += MatrixTiles.Depth)
        {
            int depth = Math.Min(MatrixTiles.Depth, length - start), first = 0, end = b.Length;
            int[] used = [.. Enumerable.Range(0, a.Length).Where(i => !IsZero(a[i], start, depth))];
            if (used.Length == 0)
                continue;
            while (first < end && IsZero(b[first], start, depth))
                first++;
            while (first < end && IsZero(b[end - 1], start, depth))
                end--;
            MatrixTiles.Add(
                Array.ConvertAll(used, i => a[i]), b.AsSpan(first..end), start, depth, scale, Array.ConvertAll(used, i => c[i]),
                column + first);
        }
    }

    private static bool IsZero(double[] row, int start, int length) =>
        !MemoryMarshal.Cast<double, long>(row.AsSpan(start, length)).ContainsAnyExcept(0, long.MinValue);
}
