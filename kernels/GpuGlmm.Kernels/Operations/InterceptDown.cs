using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>Adds the posterior mean of each row's scores, and of the segment's Σ s ζ, where Z is a column of ones.</summary>
internal readonly record struct InterceptDown<TDensity>(GridPlanes Grid) : IKernel, IRowTerms where TDensity : struct, IDensity
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        block.Tabulate<T, TSegment>(s, Grid.Map, TDensity.UsesExp);
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = block.Outer<T, TSegment>(s, Grid.Map, 0, o);
            T outerFactor = LaneMath.Factor(outer);
            T total = 0;
            for (int k = 0; k < block.Nodes; k++)
            {
                T posterior = s.Unit(block.Values, o * block.Nodes + k);
                if (T.AllLess(posterior, GridPlanes.Negligible))
                    continue;
                T shift = outer + block.Shift<T, TSegment>(s, k);
                T factor = LaneMath.Bound(outerFactor * block.Factor<T, TSegment>(s, k));
                T sum = 0;
                for (long i = 0; i < s.End; i += s.Step)
                {
                    Point<T> point =
                        rows.At<TDensity, T, TSegment>(s, i, s.NarrowRow(rows.Eta, i) + shift, s.NarrowRow(rows.Exp, i) * factor);
                    Partials<T> scores = TDensity.Score(point);
                    T weight = posterior * s.Data(rows.Weight, i);
                    rows.AddScores<TDensity, T, TSegment>(s, i, scores, weight);
                    sum = T.Accumulate(sum, weight, scores.Eta);
                }

                block.AddToNodeSum(s, k, sum);
                total = T.Accumulate(total, sum);
            }

            block.AddOuterMoments(s, Grid.Moments, 0, o, total);
        }

        block.AddInnerMoments<T, TSegment>(s, Grid.Moments);
    }
}
