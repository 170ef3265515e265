using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary><see cref="InterceptUp{TDensity}"/> for unweighted single outcomes, at one logarithm per segment and node.</summary>
internal readonly record struct ProbabilityInterceptUp<TDensity>(GridPlanes Grid) : IKernel, IRowTerms where TDensity : struct, IProbability
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        block.Tabulate<T, TSegment>(s, Grid.Map, TDensity.UsesExp);
        T least = 1;
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = block.Outer<T, TSegment>(s, Grid.Map, 0, o), outerFactor = LaneMath.Factor(outer);
            for (int k = 0; k < block.Nodes; k++)
            {
                T shift = outer + block.Shift<T, TSegment>(s, k), factor = LaneMath.Bound(outerFactor * block.Factor<T, TSegment>(s, k));
                T product = 1;
                for (long i = 0; i < s.End; i += s.Step)
                {
                    Point<T> point =
                        rows.At<TDensity, T, TSegment>(s, i, s.NarrowRow(rows.Eta, i) + shift, s.NarrowRow(rows.Exp, i) * factor);
                    product *= T.IfLess(0, s.Data(rows.Weight, i), TDensity.Probability(point), 1);
                }

                least = T.Min(least, T.IfLess(0, product, product, 0));
                s.SetUnit(block.Values, o * block.Nodes + k, T.Accumulate(s.Unit(Grid.Baseline, 0), LaneMath.Log(product)));
            }
        }

        if (!LaneMath.IsSafeProbability(least))
            new InterceptUp<TDensity>(Grid).Run<T, TSegment>(s);
    }
}

/// <summary>The general kernels, with <see cref="ProbabilityInterceptUp{TDensity}"/> where it applies.</summary>
internal sealed class ProbabilityKernels<TDensity>(bool interceptsOnly, bool unitWeights) : FamilyKernels<TDensity>(interceptsOnly)
    where TDensity : unmanaged, IProbability
{
    public override void Up(IKernelRunner runner, in GridPlanes grid)
    {
        if (InterceptsOnly && unitWeights)
            runner.OverSegments(new ProbabilityInterceptUp<TDensity>(grid));
        else
            base.Up(runner, grid);
    }
}
