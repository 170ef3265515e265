using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>Adds the posterior mean of each row's scores, and of the segment's Z's ζ', for any Z.</summary>
internal readonly record struct SlopeDown<TDensity>(GridPlanes Grid) : IKernel, IRowTerms where TDensity : struct, IDensity
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        for (long i = 0; i < s.End; i += s.Step)
        {
            Grid.LoadRow<T, TSegment>(s, i, 1);
            block.Tabulate<T, TSegment>(s, Grid.Loadings, TDensity.UsesExp);
            RowAlgebra.FillUnit<T, TSegment>(s, Grid.RowMoments, block.Width, 0);
            T scoreA = 0, scoreB = 0;
            for (int o = 0; o < block.OuterNodes; o++)
            {
                T outer = block.Outer<T, TSegment>(s, Grid.Loadings, 0, o);
                T factor = TDensity.UsesExp ? LaneMath.Factor(outer) : 0;
                T sum = 0;
                for (int k = 0, n = o * block.Nodes; k < block.Nodes; k++, n++)
                {
                    T posterior = s.NarrowUnit(block.Values, n);
                    if (T.AllLess(posterior, GridPlanes.Negligible))
                        continue;
                    T eta = outer + block.Shift<T, TSegment>(s, k);
                    Partials<T> scores =
                        TDensity.Score(rows.At<TDensity, T, TSegment>(s, i, eta, factor * block.Factor<T, TSegment>(s, k)));
                    T score = posterior * scores.Eta;
                    block.AddToNodeSum(s, k, score);
                    sum += score;
                    if (TDensity.Auxiliaries > 0)
                        scoreA = T.Fma(posterior, scores.A, scoreA);
                    if (TDensity.Auxiliaries > 1)
                        scoreB = T.Fma(posterior, scores.B, scoreB);
                }

                block.AddOuterMoments(s, Grid.RowMoments, 0, o, sum);
            }

            T weight = s.Data(rows.Weight, i);
            rows.AddScores<TDensity, T, TSegment>(s, i, new Partials<T>(Grid.FinishRow(s, i, weight), scoreA, scoreB), weight);
        }
    }
}
