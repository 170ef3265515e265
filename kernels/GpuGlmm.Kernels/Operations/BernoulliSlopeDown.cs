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
        GridPlanes grid = Grid;
        NodeBlock block = grid.Block, ancestors = block.Ancestors;
        for (long i = 0; i < s.End; i += s.Step)
        {
            T sign = T.Fma(s.Data(grid.Rows.Response, i), 2, -1);
            grid.LoadRow(s, i, sign);
            block.TabulateFactors<T, TSegment>(s, grid.Loadings, 0);
            ancestors.TabulateFactors<T, TSegment>(s, grid.Loadings, block.Dimensions);
            block.ClearNodeSums<T, TSegment>(s);
            RowAlgebra.FillUnit<T, TSegment>(s, grid.RowMoments, block.Width, 0);
            int o = 0;
            for (; o + 4 <= block.OuterNodes; o += 4)
                Four<T, TSegment>(s, block, ancestors, o);
            for (; o < block.OuterNodes; o++)
                ancestors.SetNodeSum(s, o, One(s, block, o, ancestors.Factor<T, TSegment>(s, o)));
            ancestors.AddInnerMoments<T, TSegment>(s, grid.RowMoments, block.Dimensions);
            T weight = sign * s.Data(grid.Rows.Weight, i);
            s.SetRow(grid.Rows.Score, i, T.Accumulate(s.Row(grid.Rows.Score, i), weight, grid.FinishRow(s, i, weight)));
        }
    }

    /// <summary>One row at four of the ancestors' nodes. The posterior weights are multiplied in while the division is under way.</summary>
    [MethodImpl(Hot.Inline)]
    private static void Four<T, TSegment>(TSegment s, in NodeBlock block, in NodeBlock ancestors, int o)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T g0 = ancestors.Factor<T, TSegment>(s, o), g1 = ancestors.Factor<T, TSegment>(s, o + 1);
        T g2 = ancestors.Factor<T, TSegment>(s, o + 2), g3 = ancestors.Factor<T, TSegment>(s, o + 3);
        T s0 = 0, s1 = 0, s2 = 0, s3 = 0;
        long run = block.Nodes * s.PlaneStep, weights = block.Values + o * run;
        for (long at = block.Factors(s.PlaneStep), end = at + run; at < end; at += s.PlaneStep, weights += s.PlaneStep)
        {
            T e = s.NarrowUnit(at, 0);
            T d0 = LaneMath.Divisor(e, g0), d1 = LaneMath.Divisor(e, g1), d2 = LaneMath.Divisor(e, g2), d3 = LaneMath.Divisor(e, g3);
            T t0 = d1 * s.NarrowUnit(weights, 0), t1 = d0 * s.NarrowUnit(weights + run, 0);
            T t2 = d3 * s.NarrowUnit(weights + 2 * run, 0), t3 = d2 * s.NarrowUnit(weights + 3 * run, 0);
            LaneMath.OverPairs<T>(1, d0, d1, d2, d3, out T left, out T right);
            s.SetUnit(at + run, 0, T.Accumulate(s.Unit(at + run, 0), T.Fma(left, t0 + t1, right * (t2 + t3))));
            s0 = T.Fma(left, t0, s0);
            s1 = T.Fma(left, t1, s1);
            s2 = T.Fma(right, t2, s2);
            s3 = T.Fma(right, t3, s3);
        }

        ancestors.SetNodeSum(s, o, s0);
        ancestors.SetNodeSum(s, o + 1, s1);
        ancestors.SetNodeSum(s, o + 2, s2);
        ancestors.SetNodeSum(s, o + 3, s3);
    }

    /// <summary>One row's sum at a single one of the ancestors' nodes, where four of the level's own share the division.</summary>
    [MethodImpl(Hot.Inline)]
    private static T One<T, TSegment>(TSegment s, in NodeBlock block, int o, T outer)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T sum = 0;
        int k = 0, first = o * block.Nodes;
        for (; k + 4 <= block.Nodes; k += 4)
        {
            T d0 = LaneMath.Divisor(outer, block.Factor<T, TSegment>(s, k));
            T d1 = LaneMath.Divisor(outer, block.Factor<T, TSegment>(s, k + 1));
            T d2 = LaneMath.Divisor(outer, block.Factor<T, TSegment>(s, k + 2));
            T d3 = LaneMath.Divisor(outer, block.Factor<T, TSegment>(s, k + 3));
            LaneMath.OverPairs<T>(1, d0, d1, d2, d3, out T left, out T right);
            sum += Weigh(s, block, first, k, d1, left) + Weigh(s, block, first, k + 1, d0, left)
                + (Weigh(s, block, first, k + 2, d3, right) + Weigh(s, block, first, k + 3, d2, right));
        }

        for (; k < block.Nodes; k++)
            sum += Weigh(s, block, first, k, 1, 1 / T.Fma(outer, block.Factor<T, TSegment>(s, k), 1));
        return sum;
    }

    [MethodImpl(Hot.Inline)]
    private static T Weigh<T, TSegment>(TSegment s, in NodeBlock block, int first, int k, T partner, T overPair)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T score = partner * s.NarrowUnit(block.Values, first + k) * overPair;
        block.AddToNodeSum(s, k, score);
        return score;
    }
}
