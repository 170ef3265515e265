using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Matrices;

/// <summary>
/// The inner loops of a product of large matrices, C += A B'. A panel of B's rows is copied, transposed, to a buffer that stays in the
/// nearest cache. Each tile of C, four rows by three vectors, then stays in registers while four rows of A pass by.
/// </summary>
internal static unsafe class MatrixTiles
{
    /// <summary>The most terms of each sum in one call. With AVX-512 the panel then takes 24 KB.</summary>
    public const int Depth = 128;

    private const int Height = 4, Vectors = 3;

    /// <summary>c[i][column + j] += scale × Σ a[i][k] b[j][k], over k from <paramref name="start"/> for the given depth.</summary>
    public static void Add(
        ReadOnlySpan<double[]> a, ReadOnlySpan<double[]> b, int start, int depth, double scale, ReadOnlySpan<double[]> c, int column)
    {
        for (int i = 0; i < a.Length; i++)
        {
            if (depth > Depth || a[i].Length < start + depth || c[i].Length < column + b.Length)
                throw new ArgumentException("The matrices do not conform.");
        }

        if (Vector512.IsHardwareAccelerated)
            Add<WideLane>(a, b, start, depth, scale, c, column);
        else
            Add<NativeLane>(a, b, start, depth, scale, c, column);
    }

    [MethodImpl(Hot.Loop)]
    private static void Add<T>(
        ReadOnlySpan<double[]> a, ReadOnlySpan<double[]> b, int start, int depth, double scale, ReadOnlySpan<double[]> c, int column)
        where T : struct, ILane<T>, IVectorLane<T>
    {
        const int LineBytes = 64;
        int width = Vectors * T.Width;
        double* memory = stackalloc double[(Depth + Height + 1) * Vectors * 8];
        double* panel = (double*)(((nint)memory + LineBytes - 1) / LineBytes * LineBytes), tile = panel + Depth * width;
        for (int j = 0; j < b.Length; j += width)
        {
            int columns = Math.Min(width, b.Length - j);
            for (int n = 0; n < columns; n++)
            {
                ReadOnlySpan<double> row = b[j + n].AsSpan(start, depth);
                for (int k = 0; k < row.Length; k++)
                    panel[k * width + n] = scale * row[k];
            }

            for (int i = 0, last = a.Length - 1; i <= last; i += Height)
            {
                fixed (double* a0 = a[i], a1 = a[Math.Min(i + 1, last)], a2 = a[Math.Min(i + 2, last)], a3 = a[Math.Min(i + 3, last)])
                    Tile<T>(a0 + start, a1 + start, a2 + start, a3 + start, panel, depth, tile);
                for (int r = 0; r < Height && i + r <= last; r++)
                {
                    fixed (double* target = &c[i + r][column + j])
                    {
                        int n = 0;
                        for (; n + T.Width <= columns; n += T.Width)
                            T.Store(target + n, T.Load(target + n) + T.Load(tile + r * width + n));
                        for (; n < columns; n++)
                            target[n] += tile[r * width + n];
                    }
                }
            }
        }
    }

    [MethodImpl(Hot.Loop | MethodImplOptions.NoInlining)]
    private static void Tile<T>(double* a0, double* a1, double* a2, double* a3, double* panel, long depth, double* tile)
        where T : struct, ILane<T>, IVectorLane<T>
    {
        T s00 = 0, s01 = 0, s02 = 0, s10 = 0, s11 = 0, s12 = 0, s20 = 0, s21 = 0, s22 = 0, s30 = 0, s31 = 0, s32 = 0;
        for (long k = 0; k < depth; k++, panel += Vectors * T.Width)
        {
            T b0 = T.Load(panel), b1 = T.Load(panel + T.Width), b2 = T.Load(panel + 2 * T.Width);
            Accumulate(a0[k], b0, b1, b2, ref s00, ref s01, ref s02);
            Accumulate(a1[k], b0, b1, b2, ref s10, ref s11, ref s12);
            Accumulate(a2[k], b0, b1, b2, ref s20, ref s21, ref s22);
            Accumulate(a3[k], b0, b1, b2, ref s30, ref s31, ref s32);
        }

        Store(tile, 0, s00, s01, s02);
        Store(tile, 1, s10, s11, s12);
        Store(tile, 2, s20, s21, s22);
        Store(tile, 3, s30, s31, s32);
    }

    [MethodImpl(Hot.Inline)]
    private static void Accumulate<T>(T a, T b0, T b1, T b2, ref T s0, ref T s1, ref T s2) where T : struct, ILane<T>
    {
        s0 = T.Fma(a, b0, s0);
        s1 = T.Fma(a, b1, s1);
        s2 = T.Fma(a, b2, s2);
    }

    [MethodImpl(Hot.Inline)]
    private static void Store<T>(double* tile, int row, T s0, T s1, T s2) where T : struct, IVectorLane<T>
    {
        T.Store(tile + Vectors * row * T.Width, s0);
        T.Store(tile + (Vectors * row + 1) * T.Width, s1);
        T.Store(tile + (Vectors * row + 2) * T.Width, s2);
    }
}
