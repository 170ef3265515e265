using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// <see cref="InterceptUp{TDensity}"/> for unweighted 0/1 rows with the logit link, at one logarithm per segment and node:
/// <code>
/// Σ ℓ = Σ y Xβ + t Σ y - log Π (1 + exp(Xβ) exp(t))
/// </code>
/// </summary>
internal readonly record struct BernoulliInterceptUp(GridPlanes Grid) : IKernel, IRowTerms
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        T events = 0, linear = s.Unit(Grid.Baseline, 0), largest = 1;
        for (long i = 0; i < s.End; i += s.Step)
        {
            events += s.Data(rows.Response, i);
            linear = T.Accumulate(linear, s.Data(rows.Response, i), s.NarrowRow(rows.Eta, i));
            s.SetNarrowRow(rows.Scratch, i, s.Data(rows.Weight, i) * s.NarrowRow(rows.Exp, i));
        }

        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = block.Outer<T, TSegment>(s, Grid.Map, 0, o);
            Multiply(s, block, rows.Scratch, o * block.Nodes, LaneMath.Factor(outer));
            for (int k = 0, n = o * block.Nodes; k < block.Nodes; k++, n++)
            {
                T product = s.NarrowUnit(block.Values, n);
                largest += product;
                T sum = T.Accumulate(linear, events, outer + block.Shift<T, TSegment>(s, k));
                s.SetUnit(block.Values, n, T.Accumulate(sum, LaneMath.Log(product), -1));
            }
        }

        if (!LaneMath.IsSafeProduct(largest))
            new InterceptUp<BinomialLogit>(Grid).Run<T, TSegment>(s);
    }

    /// <summary>Four nodes at a time share each load and hide the latency of the product. The last node repeats to fill a group.</summary>
    [MethodImpl(Hot.Inline)]
    private static void Multiply<T, TSegment>(TSegment s, in NodeBlock block, long odds, int first, T outer)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        int last = block.Nodes - 1;
        for (int k0 = 0; k0 <= last; k0 += 4)
        {
            int k1 = Math.Min(k0 + 1, last), k2 = Math.Min(k0 + 2, last), k3 = Math.Min(k0 + 3, last);
            T g0 = outer * block.Factor<T, TSegment>(s, k0), g1 = outer * block.Factor<T, TSegment>(s, k1);
            T g2 = outer * block.Factor<T, TSegment>(s, k2), g3 = outer * block.Factor<T, TSegment>(s, k3);
            T p0 = 1, p1 = 1, p2 = 1, p3 = 1;
            for (long i = 0; i < s.End; i += s.Step)
            {
                T e = s.NarrowRow(odds, i);
                p0 = T.Fma(p0, e * g0, p0);
                p1 = T.Fma(p1, e * g1, p1);
                p2 = T.Fma(p2, e * g2, p2);
                p3 = T.Fma(p3, e * g3, p3);
            }

            s.SetNarrowUnit(block.Values, first + k0, p0);
            s.SetNarrowUnit(block.Values, first + k1, p1);
            s.SetNarrowUnit(block.Values, first + k2, p2);
            s.SetNarrowUnit(block.Values, first + k3, p3);
        }
    }
}
