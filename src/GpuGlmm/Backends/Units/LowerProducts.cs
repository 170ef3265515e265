using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Backends;

/// <summary>The sum over units of a b' for long columns a and b, in blocks of 4 × 2 that stay in registers.</summary>
internal static unsafe class LowerProducts
{
    /// <summary>Columns as long as this come from factors, and may be mostly zeros.</summary>
    private const int FewestSparseRows = 48;

    /// <summary>The cycles of one product that is added by index; and in the blocks, of one for a unit and of one entry's sum.</summary>
    private const double IndexedCost = 3, BlockCost = 0.125, EntryCost = 4;

    /// <summary>Adds scale × the lower triangle to a square matrix. Entries above the diagonal may be touched.</summary>
    /// <param name="a">A column per unit.</param>
    /// <param name="b">A column per unit, zero in the padding.</param>
    /// <param name="units">How many units there are.</param>
    /// <param name="sums">The matrix, row by row.</param>
    /// <param name="scale">The factor.</param>
    public static void Add(in UnitMatrix a, in UnitMatrix b, int units, Span<double> sums, double scale) =>
        a.Units!.Arena.TotalLowerProduct(a, b, units, sums, scale);

    /// <inheritdoc cref="Add"/>
    public static void OnHost(in UnitMatrix a, in UnitMatrix b, int units, Span<double> sums, double scale)
    {
        if (a.Rows >= FewestSparseRows && IsSparse(a, units))
            ByUnit(a, b, units, sums, scale);
        else if (Vector512.IsHardwareAccelerated)
            Blocks<WideLane>(a, b, units, sums, scale);
        else
            Blocks<NativeLane>(a, b, units, sums, scale);
    }

    /// <summary>Units are sorted longest first, so the first has about the most entries.</summary>
    private static bool IsSparse(in UnitMatrix a, int units)
    {
        double share = 0;
        for (int i = 0; i < a.Rows; i++)
            share += *a[i, 0] == 0 ? 0 : 1.0 / a.Rows;
        return IndexedCost * share * share < BlockCost + EntryCost / units;
    }

    /// <summary>Finds the entries of a cache line of units at a time, and then takes each unit's products by index.</summary>
    [MethodImpl(Hot.Loop)]
    private static void ByUnit(in UnitMatrix a, in UnitMatrix b, int units, Span<double> sums, double scale)
    {
        const int Line = 8;
        int p = a.Rows;
        (int Row, double A, double B)[] found = System.Buffers.ArrayPool<(int, double, double)>.Shared.Rent(Line * p);
        Span<int> counts = stackalloc int[Line];
        for (int first = 0; first < units; first += Line)
        {
            counts.Clear();
            for (int i = 0; i < p; i++)
            {
                double* x = a[i, 0] + first, y = b[i, 0] + first;
                uint used = (~Vector256.Equals(Vector256.Load(x) | Vector256.Load(y), default)).ExtractMostSignificantBits()
                    | (~Vector256.Equals(Vector256.Load(x + 4) | Vector256.Load(y + 4), default)).ExtractMostSignificantBits() << 4;
                for (; used != 0; used &= used - 1)
                {
                    int u = (int)uint.TrailingZeroCount(used);
                    found[u * p + counts[u]++] = (i, scale * x[u], y[u]);
                }
            }

            for (int u = 0; u < Line && first + u < units; u++)
            {
                Span<(int Row, double A, double B)> entries = found.AsSpan(u * p, counts[u]);
                for (int i = 0; i < entries.Length; i++)
                {
                    Span<double> row = sums.Slice(entries[i].Row * p, p);
                    double x = entries[i].A;
                    foreach ((int column, _, double y) in entries[..(i + 1)])
                        row[column] += x * y;
                }
            }
        }

        System.Buffers.ArrayPool<(int, double, double)>.Shared.Return(found);
    }

    [MethodImpl(Hot.Loop)]
    private static void Blocks<T>(in UnitMatrix a, in UnitMatrix b, int units, Span<double> sums, double scale)
        where T : struct, ILane<T>, IVectorLane<T>
    {
        int p = a.Rows, last = p - 1;
        double* block = stackalloc double[8];
        for (int i = 0; i < p; i += 4)
        {
            double* a0 = a[i, 0], a1 = a[Math.Min(i + 1, last), 0], a2 = a[Math.Min(i + 2, last), 0], a3 = a[Math.Min(i + 3, last), 0];
            for (int j = 0; j < Math.Min(i + 4, p); j += 2)
            {
                double* b0 = b[j, 0], b1 = b[Math.Min(j + 1, last), 0];
                T s00 = 0, s01 = 0, s10 = 0, s11 = 0, s20 = 0, s21 = 0, s30 = 0, s31 = 0;
                for (long u = 0; u < units; u += T.Width)
                {
                    T x0 = T.Load(a0 + u), x1 = T.Load(a1 + u), x2 = T.Load(a2 + u), x3 = T.Load(a3 + u);
                    T y0 = T.Load(b0 + u), y1 = T.Load(b1 + u);
                    (s00, s01, s10, s11) = (T.Fma(x0, y0, s00), T.Fma(x0, y1, s01), T.Fma(x1, y0, s10), T.Fma(x1, y1, s11));
                    (s20, s21, s30, s31) = (T.Fma(x2, y0, s20), T.Fma(x2, y1, s21), T.Fma(x3, y0, s30), T.Fma(x3, y1, s31));
                }

                (block[0], block[1], block[2], block[3]) = (T.Sum(s00), T.Sum(s01), T.Sum(s10), T.Sum(s11));
                (block[4], block[5], block[6], block[7]) = (T.Sum(s20), T.Sum(s21), T.Sum(s30), T.Sum(s31));
                for (int row = i; row < i + 4 && row < p; row++)
                {
                    sums[row * p + j] += scale * block[2 * (row - i)];
                    if (j < last)
                        sums[row * p + j + 1] += scale * block[2 * (row - i) + 1];
                }
            }
        }
    }
}
