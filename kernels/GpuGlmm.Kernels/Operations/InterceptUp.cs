using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>Each segment's conditional log-likelihood at every node, where Z is a column of ones: η = Xβ + t(node).</summary>
internal readonly record struct InterceptUp<TDensity>(GridPlanes Grid) : IKernel, IRowTerms where TDensity : struct, IDensity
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
            for (int k = 0; k < block.Nodes; k++)
            {
                T shift = outer + block.Shift<T, TSegment>(s, k);
                T factor = LaneMath.Bound(outerFactor * block.Factor<T, TSegment>(s, k));
                T sum = s.Unit(Grid.Baseline, 0);
                for (long i = 0; i < s.End; i += s.Step)
                {
                    Point<T> point =
                        rows.At<TDensity, T, TSegment>(s, i, s.NarrowRow(rows.Eta, i) + shift, s.NarrowRow(rows.Exp, i) * factor);
                    sum = T.Accumulate(sum, s.Data(rows.Weight, i), TDensity.Log(point));
                }

                s.SetUnit(block.Values, o * block.Nodes + k, sum);
            }
        }
    }
}
