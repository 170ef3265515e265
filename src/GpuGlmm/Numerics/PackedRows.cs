using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Numerics;

/// <summary>
/// A large matrix of which each row stores one range of columns. Ranges start and end at multiples of <see cref="Tile"/>, and on cache
/// lines, so that products of rows run in whole vectors.
/// </summary>
internal sealed class PackedRows
{
    public const int Tile = 8;

    /// <summary>The columns that a product takes at once, so that four rows stay in the first cache and a panel in the second.</summary>
    private const int Depth = 512;

    private readonly double[] entries;

    /// <summary>Where each row's column 0 would lie.</summary>
    private readonly int[] origins;

    public PackedRows(int rows, Func<int, (int First, int End)> range)
    {
        int length = Enumerable.Range(0, rows).Sum(i => range(i).End - range(i).First);
        (entries, origins) = (GC.AllocateArray<double>(length + Tile, pinned: true), new int[rows]);
        int at = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(entries, 0) / sizeof(double) & (Tile - 1));
        for (int i = 0; i < rows; at += range(i).End - range(i++).First)
            origins[i] = at - range(i).First;
    }

    public static int Pad(int count) => (count + Tile - 1) / Tile * Tile;

    [MethodImpl(Hot.Inline)]
    public Span<double> Row(int i, int first, int end) => entries.AsSpan(origins[i] + first, end - first);

    /// <summary>this[i, j] -= Σ_k a[i, k] b[j, k], over ranges of whole tiles.</summary>
    public void SubtractProduct(PackedRows a, PackedRows b, (int First, int End) i, (int First, int End) j, (int First, int End) k)
    {
        for (int first = k.First; first < k.End; first += Depth)
        {
            if (Avx512F.IsSupported)
                Subtract<WideLane>(a, b, i, j, first, Math.Min(first + Depth, k.End));
            else
                Subtract<NativeLane>(a, b, i, j, first, Math.Min(first + Depth, k.End));
        }
    }

    /// <summary>
    /// Eight sums at a time, which is enough to hide a multiplication's latency and few enough for any processor's registers.
    /// </summary>
    [MethodImpl(Hot.Loop)]
    private void Subtract<T>(PackedRows a, PackedRows b, (int First, int End) rows, (int First, int End) columns, int first, int end)
        where T : unmanaged, ILane<T>, IVectorLane<T>
    {
        for (int i = rows.First; i < rows.End; i += 4)
        {
            ref T a0 = ref a.Start<T>(i, first, end), a1 = ref a.Start<T>(i + 1, first, end);
            ref T a2 = ref a.Start<T>(i + 2, first, end), a3 = ref a.Start<T>(i + 3, first, end);
            for (int j = columns.First; j < columns.End; j += 2)
            {
                ref T b0 = ref b.Start<T>(j, first, end), b1 = ref b.Start<T>(j + 1, first, end);
                T s00 = 0, s01 = 0, s10 = 0, s11 = 0, s20 = 0, s21 = 0, s30 = 0, s31 = 0;
                for (nint k = 0, count = (end - first) / T.Width; k < count; k++)
                {
                    T left = Unsafe.Add(ref a0, k), right0 = Unsafe.Add(ref b0, k), right1 = Unsafe.Add(ref b1, k);
                    s00 = T.Fma(left, right0, s00);
                    s01 = T.Fma(left, right1, s01);
                    left = Unsafe.Add(ref a1, k);
                    s10 = T.Fma(left, right0, s10);
                    s11 = T.Fma(left, right1, s11);
                    left = Unsafe.Add(ref a2, k);
                    s20 = T.Fma(left, right0, s20);
                    s21 = T.Fma(left, right1, s21);
                    left = Unsafe.Add(ref a3, k);
                    s30 = T.Fma(left, right0, s30);
                    s31 = T.Fma(left, right1, s31);
                }

                SubtractSums(i, j, s00, s01);
                SubtractSums(i + 1, j, s10, s11);
                SubtractSums(i + 2, j, s20, s21);
                SubtractSums(i + 3, j, s30, s31);
            }
        }
    }

    [MethodImpl(Hot.Inline)]
    private void SubtractSums<T>(int i, int j, T first, T second) where T : unmanaged, ILane<T>, IVectorLane<T>
    {
        entries[origins[i] + j] -= T.Sum(first);
        entries[origins[i] + j + 1] -= T.Sum(second);
    }

    [MethodImpl(Hot.Inline)]
    private ref T Start<T>(int i, int first, int end) => ref Unsafe.As<double, T>(ref MemoryMarshal.GetReference(Row(i, first, end)));
}
