using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary><see cref="SlopeUp{TDensity}"/> for unweighted 0/1 rows with the logit link: Σ ℓ = -log Π (1 + exp((1 - 2y) η)).</summary>
internal readonly record struct BernoulliSlopeUp(GridPlanes Grid) : IKernel, IRowTerms
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        int nodes = block.OuterNodes * block.Nodes;
        for (int n = 0; n < nodes; n++)
            s.SetNarrowUnit(block.Values, n, 1);
        for (long i = 0; i < s.End; i += s.Step)
        {
            Grid.LoadRow(s, i, T.Fma(s.Data(rows.Response, i), -2, 1));
            block.Tabulate<T, TSegment>(s, Grid.Loadings, true);
            for (int o = 0; o < block.OuterNodes; o += 4)
                Four(s, o, s.Data(rows.Weight, i));
        }

        T largest = 1;
        for (int n = 0; n < nodes; n++)
        {
            T product = s.NarrowUnit(block.Values, n);
            largest += product;
            s.SetUnit(block.Values, n, s.Unit(Grid.Baseline, 0) - LaneMath.Log(product));
        }

        if (!LaneMath.IsSafeProduct(largest))
            new SlopeUp<BinomialLogit>(Grid).Run<T, TSegment>(s);
    }

    /// <summary>One row at up to four of the ancestors' nodes, which share the loads of the row's factors.</summary>
    [MethodImpl(Hot.Loop)]
    private void Four<T, TSegment>(TSegment s, int o, T weight) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        int count = Grid.OuterFactors<T, TSegment>(s, o), nodes = Grid.Block.Nodes;
        NodeBlock block = Grid.Block;
        long values = block.Values;
        T g0 = weight * s.Unit(Grid.Spare, 0), g1 = weight * s.Unit(Grid.Spare, 1);
        T g2 = weight * s.Unit(Grid.Spare, 2), g3 = weight * s.Unit(Grid.Spare, 3);
        for (int k = 0, n = o * nodes; k < nodes; k++, n++)
        {
            T factor = block.Factor<T, TSegment>(s, k);
            Multiply(s, values, n, g0 * factor);
            if (count > 1)
                Multiply(s, values, n + nodes, g1 * factor);
            if (count > 2)
                Multiply(s, values, n + 2 * nodes, g2 * factor);
            if (count > 3)
                Multiply(s, values, n + 3 * nodes, g3 * factor);
        }
    }

    [MethodImpl(Hot.Inline)]
    private static void Multiply<T, TSegment>(TSegment s, long values, int n, T odds)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T product = s.NarrowUnit(values, n);
        s.SetNarrowUnit(values, n, T.Fma(product, odds, product));
    }
}
