using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// <see cref="SlopeDown{TDensity}"/> for 0/1 rows with the logit link. With the sign σ = 2y - 1 the score is σ / (1 + exp σ η),
/// and four of the ancestors' nodes share a division.
/// </summary>
internal readonly record struct BernoulliSlopeDown(GridPlanes Grid) : IKernel, IRowTerms
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        for (long i = 0; i < s.End; i += s.Step)
        {
            T sign = T.Fma(s.Data(rows.Response, i), 2, -1);
            Grid.LoadRow(s, i, sign);
            block.Tabulate<T, TSegment>(s, Grid.Loadings, true);
            RowAlgebra.FillUnit<T, TSegment>(s, Grid.RowMoments, block.Width, 0);
            int o = 0;
            for (; o + 1 < block.OuterNodes; o += 4)
                Four<T, TSegment>(s, o);
            if (o < block.OuterNodes)
                One<T, TSegment>(s, o);
            T weight = sign * s.Data(rows.Weight, i);
            s.SetRow(rows.Score, i, T.Accumulate(s.Row(rows.Score, i), weight, Grid.FinishRow(s, i, weight)));
        }
    }

    /// <summary>One row at two to four of the ancestors' nodes.</summary>
    [MethodImpl(Hot.Loop)]
    private void Four<T, TSegment>(TSegment s, int o) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        NodeBlock block = Grid.Block;
        int count = Grid.OuterFactors(s, o, out T g0, out T g1, out T g2, out T g3), nodes = block.Nodes;
        T s0 = 0, s1 = 0, s2 = 0, s3 = 0;
        for (int k = 0, n = o * nodes; k < nodes; k++, n++)
        {
            LaneMath.Logistics(1, block.Factor<T, TSegment>(s, k), g0, g1, g2, g3, out T r0, out T r1, out T r2, out T r3);
            r0 *= s.NarrowUnit(block.Values, n);
            r1 *= s.NarrowUnit(block.Values, n + nodes);
            r2 = count > 2 ? r2 * s.NarrowUnit(block.Values, n + 2 * nodes) : 0;
            r3 = count > 3 ? r3 * s.NarrowUnit(block.Values, n + 3 * nodes) : 0;
            block.AddToNodeSum(s, k, r0 + r1 + (r2 + r3));
            s0 += r0;
            s1 += r1;
            s2 += r2;
            s3 += r3;
        }

        int o2 = o + Math.Min(2, count - 1), o3 = o + count - 1;
        for (int d = 0, at = block.Dimensions; d < block.OuterDimensions; d++, at++)
        {
            T sum = T.Fma(s0, block.OuterAbscissa<T, TSegment>(s, o, d), s1 * block.OuterAbscissa<T, TSegment>(s, o + 1, d))
                + T.Fma(s2, block.OuterAbscissa<T, TSegment>(s, o2, d), s3 * block.OuterAbscissa<T, TSegment>(s, o3, d));
            s.SetUnit(Grid.RowMoments, at, T.Accumulate(s.Unit(Grid.RowMoments, at), sum));
        }
    }

    /// <summary>One row at a single one of the ancestors' nodes, where four of the level's own share the division.</summary>
    [MethodImpl(Hot.Loop)]
    private void One<T, TSegment>(TSegment s, int o) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        NodeBlock block = Grid.Block;
        T outer = LaneMath.Factor(block.Outer<T, TSegment>(s, Grid.Loadings, 0, o)), sum = 0;
        int k = 0, first = o * block.Nodes;
        for (; k + 4 <= block.Nodes; k += 4)
        {
            LaneMath.Logistics(
                1, outer, block.Factor<T, TSegment>(s, k), block.Factor<T, TSegment>(s, k + 1), block.Factor<T, TSegment>(s, k + 2),
                block.Factor<T, TSegment>(s, k + 3), out T r0, out T r1, out T r2, out T r3);
            sum += Weigh(s, block, first, k, r0) + Weigh(s, block, first, k + 1, r1)
                + (Weigh(s, block, first, k + 2, r2) + Weigh(s, block, first, k + 3, r3));
        }

        for (; k < block.Nodes; k++)
            sum += Weigh(s, block, first, k, 1 / T.Fma(outer, block.Factor<T, TSegment>(s, k), 1));
        block.AddOuterMoments(s, Grid.RowMoments, 0, o, sum);
    }

    [MethodImpl(Hot.Inline)]
    private static T Weigh<T, TSegment>(TSegment s, in NodeBlock block, int first, int k, T score)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        score *= s.NarrowUnit(block.Values, first + k);
        block.AddToNodeSum(s, k, score);
        return score;
    }
}
