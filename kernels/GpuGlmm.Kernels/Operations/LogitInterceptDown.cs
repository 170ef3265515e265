using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// <see cref="InterceptDown{TDensity}"/> for the logit link, where the score is y - 1 + 1 / (1 + exp η) and four nodes share a division.
/// </summary>
internal readonly record struct LogitInterceptDown(GridPlanes Grid) : IKernel, IRowTerms
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        T failures = 0, mass = 0;
        for (long i = 0; i < s.End; i += s.Step)
            failures = T.Accumulate(failures, s.Data(rows.Weight, i), s.Data(rows.Response, i) - 1);

        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = LaneMath.Factor(block.Outer<T, TSegment>(s, Grid.Map, 0, o));
            T total = 0;
            for (int k = 0; k < block.Nodes; k += 4)
            {
                Four(s, rows, block, o * block.Nodes, k, outer);
                for (int j = k; j < block.Nodes && j < k + 4; j++)
                {
                    T posterior = s.Unit(block.Values, o * block.Nodes + j);
                    T score = posterior * T.Accumulate(failures, s.Unit(Grid.Spare, j - k));
                    block.AddToNodeSum(s, j, score);
                    total = T.Accumulate(total, score);
                    mass = T.Accumulate(mass, posterior);
                }
            }

            block.AddOuterMoments(s, Grid.Moments, 0, o, total);
        }

        block.AddInnerMoments<T, TSegment>(s, Grid.Moments);
        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(rows.Score, i, T.Accumulate(s.Row(rows.Score, i), mass * s.Data(rows.Weight, i), s.Data(rows.Response, i) - 1));
    }

    /// <summary>Adds four nodes' reciprocals to the rows' scores, and leaves each node's sum over rows in the spare planes.</summary>
    [MethodImpl(Hot.Inline)]
    private void Four<T, TSegment>(TSegment s, in RowPlanes rows, in NodeBlock block, int first, int k, T outer)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        int last = block.Nodes - 1;
        T g0 = outer * block.Factor<T, TSegment>(s, k), g1 = outer * block.Factor<T, TSegment>(s, Math.Min(k + 1, last));
        T g2 = outer * block.Factor<T, TSegment>(s, Math.Min(k + 2, last));
        T g3 = outer * block.Factor<T, TSegment>(s, Math.Min(k + 3, last));
        T p0 = s.Unit(block.Values, first + k), p1 = k + 1 > last ? 0 : s.Unit(block.Values, first + k + 1);
        T p2 = k + 2 > last ? 0 : s.Unit(block.Values, first + k + 2), p3 = k + 3 > last ? 0 : s.Unit(block.Values, first + k + 3);
        T s0 = 0, s1 = 0, s2 = 0, s3 = 0;
        long end = T.AllLess(p0 + p1 + p2 + p3, GridPlanes.Negligible) ? 0 : s.End;
        for (long i = 0; i < end; i += s.Step)
        {
            T e = s.NarrowRow(rows.Exp, i);
            T d0 = LaneMath.Divisor(e, g0), d1 = LaneMath.Divisor(e, g1), d2 = LaneMath.Divisor(e, g2), d3 = LaneMath.Divisor(e, g3);
            T leftShare = T.Fma(p0, d1, p1 * d0), rightShare = T.Fma(p2, d3, p3 * d2);
            LaneMath.OverPairs(s.Data(rows.Weight, i), d0, d1, d2, d3, out T left, out T right);
            s0 = T.Accumulate(s0, left, d1);
            s1 = T.Accumulate(s1, left, d0);
            s2 = T.Accumulate(s2, right, d3);
            s3 = T.Accumulate(s3, right, d2);
            s.SetRow(rows.Score, i, T.Accumulate(s.Row(rows.Score, i), T.Fma(left, leftShare, right * rightShare)));
        }

        s.SetUnit(Grid.Spare, 0, s0);
        s.SetUnit(Grid.Spare, 1, s1);
        s.SetUnit(Grid.Spare, 2, s2);
        s.SetUnit(Grid.Spare, 3, s3);
    }
}
