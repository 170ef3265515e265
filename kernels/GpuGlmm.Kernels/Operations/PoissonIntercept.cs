using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// <see cref="InterceptUp{TDensity}"/> for counts, where a segment collapses to two sums and no node visits a row:
/// <code>
/// Σ ℓ = Σ y Xβ + t Σ y - exp(t) Σ exp(Xβ)
/// </code>
/// </summary>
internal readonly record struct PoissonInterceptUp(GridPlanes Grid) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        NodeBlock block = Grid.Block;
        Collapse(s, Grid.Rows, out T events, out T exposure, out T linear);
        linear += s.Unit(Grid.Baseline, 0);
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = block.Outer<T, TSegment>(s, Grid.Map, 0, o);
            T factor = LaneMath.Factor(outer);
            for (int k = 0; k < block.Nodes; k++)
            {
                T mean = exposure * LaneMath.Bound(factor * block.Factor<T, TSegment>(s, k));
                s.SetUnit(block.Values, o * block.Nodes + k, T.Fma(events, outer + block.Shift<T, TSegment>(s, k), linear) - mean);
            }
        }
    }

    [MethodImpl(Hot.Inline)]
    public static void Collapse<T, TSegment>(TSegment s, in RowPlanes rows, out T events, out T exposure, out T linear)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        events = exposure = linear = 0;
        for (long i = 0; i < s.End; i += s.Step)
        {
            T weight = s.Data(rows.Weight, i);
            T y = weight * s.Data(rows.Response, i);
            events += y;
            exposure = T.Fma(weight, s.Row(rows.Exp, i), exposure);
            linear = T.Fma(y, s.Row(rows.Eta, i), linear);
        }
    }
}

/// <summary><see cref="InterceptDown{TDensity}"/> for counts: a row's mean score is y - exp(Xβ) E[exp t].</summary>
internal readonly record struct PoissonInterceptDown(GridPlanes Grid) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        PoissonInterceptUp.Collapse(s, rows, out T events, out T exposure, out _);
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        T mass = 0, meanFactor = 0;
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = LaneMath.Factor(block.Outer<T, TSegment>(s, Grid.Map, 0, o));
            T total = 0;
            for (int k = 0; k < block.Nodes; k++)
            {
                T posterior = s.Unit(block.Values, o * block.Nodes + k);
                T factor = LaneMath.Bound(outer * block.Factor<T, TSegment>(s, k));
                T score = posterior * T.Fma(-exposure, factor, events);
                block.AddToNodeSum(s, k, score);
                total += score;
                mass += posterior;
                meanFactor = T.Fma(posterior, factor, meanFactor);
            }

            block.AddOuterMoments(s, Grid.Moments, 0, o, total);
        }

        block.AddInnerMoments<T, TSegment>(s, Grid.Moments);
        for (long i = 0; i < s.End; i += s.Step)
        {
            T score = mass * s.Data(rows.Response, i) - meanFactor * s.Row(rows.Exp, i);
            s.SetRow(rows.Score, i, T.Fma(s.Data(rows.Weight, i), score, s.Row(rows.Score, i)));
        }
    }
}
