using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// <see cref="InterceptUp{TDensity}"/> for unweighted zero-inflated Poisson counts. The counts above zero collapse to sums, as they do
/// without inflation, and the zeros share one logarithm for each segment and node:
/// <code>
/// Σ ℓ = Σ y Xβ + t Σ y - exp(t) Σ_{y > 0} exp(Xβ) + log Π_{y = 0} (ω + exp(-exp(Xβ) exp(t)))
/// </code>
/// A segment's zeros are packed first, so the loop over them ends early.
/// </summary>
internal readonly record struct InflatedPoissonUp(GridPlanes Grid) : IKernel, IRowTerms
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        long end = Split(s, rows, out T events, out T exposure);
        T linear = s.Unit(Grid.Baseline, 0), extreme = 1;
        for (long i = 0; i < s.End; i += s.Step)
            linear = T.Accumulate(linear, s.Data(rows.Response, i), s.Row(rows.Eta, i));
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = block.Outer<T, TSegment>(s, Grid.Map, 0, o);
            T outerFactor = LaneMath.Factor(outer);
            for (int k = 0; k < block.Nodes; k++)
            {
                T factor = -LaneMath.Bound(outerFactor * block.Factor<T, TSegment>(s, k)), product = 1;
                for (long i = 0; i < end; i += s.Step)
                {
                    T rate = s.Row(rows.Scratch, i);
                    product *= T.IfLess(0, rate, s.Row(rows.A, i), 0) + LaneMath.Factor(rate * factor);
                }

                extreme += product + 1 / product;
                T sum = T.Accumulate(T.Accumulate(linear, events, outer + block.Shift<T, TSegment>(s, k)), exposure, factor);
                s.SetUnit(block.Values, o * block.Nodes + k, T.Accumulate(sum, LaneMath.Log(product)));
            }
        }

        if (!LaneMath.IsSafeProduct(extreme))
            new InterceptUp<ZeroInflated<Poisson>>(Grid).Run<T, TSegment>(s);
    }

    /// <summary>
    /// Sums the counts above zero and their exp(Xβ), and leaves in the scratch plane exp(Xβ) of each zero, and 0 in other rows.
    /// Returns the end of the rows that hold a zero.
    /// </summary>
    [MethodImpl(Hot.Loop)]
    public static long Split<T, TSegment>(TSegment s, in RowPlanes rows, out T events, out T exposure)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T counts = 0, rates = 0;
        long end = 0;
        for (long i = 0; i < s.End; i += s.Step)
        {
            T y = s.Data(rows.Response, i), rate = s.Row(rows.Exp, i), zero = T.IfLess(0, y, 0, s.Data(rows.Weight, i));
            counts += y;
            rates = T.Accumulate(rates, T.IfLess(0, y, rate, 0));
            s.SetRow(rows.Scratch, i, zero * rate);
            end = T.AllLess(zero, 1) ? end : i + s.Step;
        }

        (events, exposure) = (counts, rates);
        return end;
    }
}

/// <summary><see cref="InterceptDown{TDensity}"/> for the same rows. A count above zero has the mean score y - exp(Xβ) E[exp t].</summary>
internal readonly record struct InflatedPoissonDown(GridPlanes Grid) : IKernel, IRowTerms
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        long end = InflatedPoissonUp.Split(s, rows, out T events, out T exposure);
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        T mass = 0, meanFactor = 0;
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = LaneMath.Factor(block.Outer<T, TSegment>(s, Grid.Map, 0, o));
            T total = 0;
            for (int k = 0; k < block.Nodes; k++)
            {
                T posterior = s.Unit(block.Values, o * block.Nodes + k);
                if (T.AllLess(posterior, GridPlanes.Negligible))
                    continue;
                T factor = -LaneMath.Bound(outer * block.Factor<T, TSegment>(s, k));
                T sum = posterior * T.Fma(exposure, factor, events);
                for (long i = 0; i < end; i += s.Step)
                {
                    T rate = s.Row(rows.Scratch, i), log = rate * factor, probability = LaneMath.Exp(log);
                    T byOdds = T.IfLess(0, rate, posterior / (LaneMath.Bound(s.Row(rows.A, i)) + probability), 0);
                    T score = byOdds * probability * log;
                    s.SetRow(rows.Score, i, T.Accumulate(s.Row(rows.Score, i), score));
                    s.SetRow(rows.ScoreA, i, T.Accumulate(s.Row(rows.ScoreA, i), byOdds));
                    sum = T.Accumulate(sum, score);
                }

                block.AddToNodeSum(s, k, sum);
                total = T.Accumulate(total, sum);
                mass = T.Accumulate(mass, posterior);
                meanFactor = T.Accumulate(meanFactor, posterior, factor);
            }

            block.AddOuterMoments(s, Grid.Moments, 0, o, total);
        }

        block.AddInnerMoments<T, TSegment>(s, Grid.Moments);
        for (long i = 0; i < s.End; i += s.Step)
        {
            T y = s.Data(rows.Response, i);
            s.SetRow(rows.Score, i, T.Accumulate(s.Row(rows.Score, i), T.IfLess(0, y, T.Fma(meanFactor, s.Row(rows.Exp, i), mass * y), 0)));
        }
    }
}
