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
        GridPlanes grid = Grid;
        NodeBlock block = grid.Block, ancestors = block.Ancestors;
        int nodes = block.OuterNodes * block.Nodes;
        for (int n = 0; n < nodes; n++)
            s.SetNarrowUnit(block.Values, n, 1);
        for (long i = 0; i < s.End; i += s.Step)
        {
            grid.LoadRow(s, i, T.Fma(s.Data(grid.Rows.Response, i), -2, 1));
            block.TabulateFactors<T, TSegment>(s, grid.Loadings, 0);
            ancestors.TabulateFactors<T, TSegment>(s, grid.Loadings, block.Dimensions);
            T weight = s.Data(grid.Rows.Weight, i);
            int o = 0;
            for (; o + 4 <= block.OuterNodes; o += 4)
                Four(s, block, ancestors, o, weight);
            for (; o < block.OuterNodes; o++)
                One(s, block, o, weight * ancestors.Factor<T, TSegment>(s, o));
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
    [MethodImpl(Hot.Inline)]
    private static void One<T, TSegment>(TSegment s, in NodeBlock block, int o, T outer)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        long run = block.Nodes * s.PlaneStep, values = block.Values + o * run;
        for (long at = block.Factors(s.PlaneStep), end = at + run; at < end; at += s.PlaneStep, values += s.PlaneStep)
            Multiply(s, values, outer * s.NarrowUnit(at, 0));
    }

    /// <summary>One row at four of the ancestors' nodes, which share the loads of the row's factors.</summary>
    [MethodImpl(Hot.Inline)]
    private static void Four<T, TSegment>(TSegment s, in NodeBlock block, in NodeBlock ancestors, int o, T weight)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T g0 = weight * ancestors.Factor<T, TSegment>(s, o), g1 = weight * ancestors.Factor<T, TSegment>(s, o + 1);
        T g2 = weight * ancestors.Factor<T, TSegment>(s, o + 2), g3 = weight * ancestors.Factor<T, TSegment>(s, o + 3);
        long run = block.Nodes * s.PlaneStep, values = block.Values + o * run;
        for (long at = block.Factors(s.PlaneStep), end = at + run; at < end; at += s.PlaneStep, values += s.PlaneStep)
        {
            T factor = s.NarrowUnit(at, 0);
            Multiply(s, values, g0 * factor);
            Multiply(s, values + run, g1 * factor);
            Multiply(s, values + 2 * run, g2 * factor);
            Multiply(s, values + 3 * run, g3 * factor);
        }
    }

    [MethodImpl(Hot.Inline)]
    private static void Multiply<T, TSegment>(TSegment s, long plane, T odds)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T product = s.NarrowUnit(plane, 0);
        s.SetNarrowUnit(plane, 0, T.Fma(product, odds, product));
    }
}
