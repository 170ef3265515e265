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
            int o = 0;
            for (; o + 1 < block.OuterNodes; o += 4)
                Four(s, o, s.Data(rows.Weight, i));
            if (o < block.OuterNodes)
                One(s, o, s.Data(rows.Weight, i));
        }

        if (!TakeLogarithms(s, block.Values, nodes, s.Unit(Grid.Baseline, 0)))
            new SlopeUp<BinomialLogit>(Grid).Run<T, TSegment>(s);
    }

    /// <summary>Turns the products into log-likelihoods. False if one may have overflowed.</summary>
    [MethodImpl(Hot.Loop)]
    private static bool TakeLogarithms<T, TSegment>(TSegment s, long values, int nodes, T baseline)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T largest = 1;
        for (int n = 0; n < nodes; n++)
        {
            T product = s.NarrowUnit(values, n);
            largest += product;
            s.SetUnit(values, n, baseline - LaneMath.Log(product));
        }

        return LaneMath.IsSafeProduct(largest);
    }

    /// <summary>One row at a single one of the ancestors' nodes.</summary>
    [MethodImpl(Hot.Loop)]
    private void One<T, TSegment>(TSegment s, int o, T weight) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        NodeBlock block = Grid.Block;
        T outer = weight * LaneMath.Factor(block.Outer<T, TSegment>(s, Grid.Loadings, 0, o));
        for (int k = 0, n = o * block.Nodes; k < block.Nodes; k++, n++)
            Multiply(s, block.Values, n, outer * block.Factor<T, TSegment>(s, k));
    }

    /// <summary>One row at two to four of the ancestors' nodes, which share the loads of the row's factors.</summary>
    [MethodImpl(Hot.Loop)]
    private void Four<T, TSegment>(TSegment s, int o, T weight) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        int count = Grid.OuterFactors(s, o, out T g0, out T g1, out T g2, out T g3), nodes = Grid.Block.Nodes;
        NodeBlock block = Grid.Block;
        long values = block.Values;
        for (int k = 0, n = o * nodes; k < nodes; k++, n++)
        {
            T factor = weight * block.Factor<T, TSegment>(s, k);
            Multiply(s, values, n, g0 * factor);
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
