using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Backends;

/// <summary>The sum over units of a b' for long columns a and b, in blocks of 4 × 2 that stay in registers.</summary>
internal static unsafe class LowerProducts
{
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
        if (Vector512.IsHardwareAccelerated)
            Blocks<WideLane>(a, b, units, sums, scale);
        else
            Blocks<NativeLane>(a, b, units, sums, scale);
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
