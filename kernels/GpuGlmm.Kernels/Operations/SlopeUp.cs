using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>Each segment's conditional log-likelihood at every node, for any Z. A row takes O + K exponentials for its O K nodes.</summary>
internal readonly record struct SlopeUp<TDensity>(GridPlanes Grid) : IKernel, IRowTerms where TDensity : struct, IDensity
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        RowAlgebra.FillUnit(s, block.Values, block.OuterNodes * block.Nodes, s.Unit(Grid.Baseline, 0));
        for (long i = 0; i < s.End; i += s.Step)
        {
            Grid.LoadRow<T, TSegment>(s, i, 1);
            block.Tabulate<T, TSegment>(s, Grid.Loadings, TDensity.UsesExp);
            T weight = s.Data(rows.Weight, i);
            for (int o = 0; o < block.OuterNodes; o++)
            {
                T outer = block.Outer<T, TSegment>(s, Grid.Loadings, 0, o);
                T factor = TDensity.UsesExp ? LaneMath.Factor(outer) : 0;
                for (int k = 0, n = o * block.Nodes; k < block.Nodes; k++, n++)
                {
                    T eta = outer + block.Shift<T, TSegment>(s, k);
                    Point<T> point = rows.At<TDensity, T, TSegment>(s, i, eta, factor * block.Factor<T, TSegment>(s, k));
                    s.SetUnit(block.Values, n, T.Accumulate(s.Unit(block.Values, n), weight, TDensity.Log(point)));
                }
            }
        }
    }
}
