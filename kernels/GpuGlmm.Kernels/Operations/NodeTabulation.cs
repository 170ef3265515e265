using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// Works out t = loadings'z and exp t at each of a block's own nodes z, into its scratch planes. In a <see cref="ProductGrid"/> exp t has
/// a factor for each dimension, and a value's mirror image has the reciprocal factor. So a grid of 5 × 5 takes four exponentials.
/// </summary>
internal static class NodeTabulation
{
    /// <summary>Tabulates t, and exp t if <paramref name="factors"/> is set, and clears the sums over o.</summary>
    [MethodImpl(Hot.Inline)]
    public static void Tabulate<T, TSegment>(this in NodeBlock block, TSegment s, long loadings, bool factors)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        Run<T, TSegment>(block, s, loadings, 0, true, factors);
        block.ClearNodeSums<T, TSegment>(s);
    }

    /// <summary>Tabulates exp t alone, for the loadings that start at plane <paramref name="at"/>. It overwrites the sums over o.</summary>
    [MethodImpl(Hot.Inline)]
    public static void TabulateFactors<T, TSegment>(this in NodeBlock block, in TSegment s, long loadings, int at)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T> => Run<T, TSegment>(block, s, loadings, at, false, true);

    /// <summary>Each grid starts as one node, and grows by a dimension at a time.</summary>
    [MethodImpl(Hot.Loop)]
    private static void Run<T, TSegment>(in NodeBlock nodes, in TSegment segment, long loadings, int at, bool shifts, bool factors)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        NodeBlock block = nodes;
        TSegment s = segment;
        int q = block.Dimensions, points = (int)block.Product.Points, size = (int)block.Product.Nodes, varying = 0;
        for (int count = 1; count < size; count *= points, varying++)
        {
            if (factors)
                SetAxis(s, block, varying * points, s.Unit(loadings, at + varying), block.Abscissas + varying, count * q);
        }

        StartGrids<T, TSegment>(block, s, loadings, at, varying, shifts, factors && varying < q);
        for (int first = 0; first < block.Nodes && size > 1; first += size)
        {
            for (int d = 0, count = 1; d < varying; d++, count *= points)
            {
                if (factors)
                    GrowFactors<T, TSegment>(s, block, first, count, d * points);
                for (int k = first; shifts && k < first + count; k++)
                {
                    T shift = block.Shift<T, TSegment>(s, k), loading = s.Unit(loadings, at + d);
                    for (int j = 0; j < points; j++)
                        block.SetShift(s, k + j * count, T.Fma(loading, s.Table(block.Abscissas + j * count * q + d), shift));
                }
            }
        }
    }

    /// <summary>Works out one dimension's factors. They wait in the planes of the sums over o, from the given one on.</summary>
    [MethodImpl(Hot.Inline)]
    private static void SetAxis<T, TSegment>(TSegment s, in NodeBlock block, int first, T loading, long values, int step)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        int low = 0, high = (int)block.Product.Points - 1;
        for (; low < high; low++, high--)
        {
            T factor = LaneMath.Factor(loading * s.Table(values + low * step));
            block.SetNodeSum(s, first + low, factor);
            block.SetNodeSum(s, first + high, 1 / factor);
        }

        if (low == high)
            block.SetNodeSum<T, TSegment>(s, first + low, 1);
    }

    /// <summary>Multiplies a grid's nodes so far by each of a dimension's factors. The first is last: it overwrites them.</summary>
    [MethodImpl(Hot.Inline)]
    private static void GrowFactors<T, TSegment>(TSegment s, in NodeBlock block, int first, int count, int axis)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        long start = block.Factors(s.PlaneStep) + first * s.PlaneStep, run = count * s.PlaneStep;
        for (int j = (int)block.Product.Points - 1; j >= 0; j--)
        {
            T factor = block.NodeSum<T, TSegment>(s, axis + j);
            for (long from = start, to = start + j * run; from < start + run; from += s.PlaneStep, to += s.PlaneStep)
                s.SetNarrowUnit(to, 0, LaneMath.Bound(s.NarrowUnit(from, 0) * factor));
        }
    }

    /// <summary>Sets each grid's first node from the abscissas that are constant in it.</summary>
    [MethodImpl(Hot.Inline)]
    private static void StartGrids<T, TSegment>(
        in NodeBlock block, TSegment s, long loadings, int at, int varying, bool shifts, bool factors)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        // Four grids at a time share each load, and keep the processor busy through the long chain of an exponential.
        int k = 0, q = block.Dimensions, size = (int)block.Product.Nodes, step = size * q;
        for (; k + 4 * size <= block.Nodes; k += 4 * size)
        {
            T t0 = 0, t1 = 0, t2 = 0, t3 = 0;
            for (int d = varying; d < q; d++)
            {
                long abscissa = block.Abscissas + k * q + d;
                T loading = s.Unit(loadings, at + d);
                t0 = T.Fma(loading, s.Table(abscissa), t0);
                t1 = T.Fma(loading, s.Table(abscissa + step), t1);
                t2 = T.Fma(loading, s.Table(abscissa + 2 * step), t2);
                t3 = T.Fma(loading, s.Table(abscissa + 3 * step), t3);
            }

            Start(s, block, k, t0, shifts, factors);
            Start(s, block, k + size, t1, shifts, factors);
            Start(s, block, k + 2 * size, t2, shifts, factors);
            Start(s, block, k + 3 * size, t3, shifts, factors);
        }

        for (; k < block.Nodes; k += size)
        {
            T t = 0;
            for (int d = varying; d < q; d++)
                t = T.Fma(s.Unit(loadings, at + d), s.Table(block.Abscissas + k * q + d), t);
            Start(s, block, k, t, shifts, factors);
        }
    }

    [MethodImpl(Hot.Inline)]
    private static void Start<T, TSegment>(TSegment s, in NodeBlock block, int k, T t, bool shifts, bool factors)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        if (shifts)
            block.SetShift(s, k, t);
        block.SetFactor(s, k, factors ? LaneMath.Factor(t) : 1);
    }
}
