using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// <see cref="InterceptUp{TDensity}"/> for unweighted 0/1 rows with the complementary log-log link. With the hazard u = exp(Xβ) exp(t)
/// a zero has ℓ = -u, so the zeros collapse to one sum, and the events share one logarithm for each segment and node:
/// <code>
/// Σ ℓ = -exp(t) Σ_{y = 0} exp(Xβ) + log Π_{y = 1} (1 - exp(-u))
/// </code>
/// A segment's events are packed first, so the loop over them ends early.
/// </summary>
internal readonly record struct CloglogInterceptUp(GridPlanes Grid) : IKernel, IRowTerms
{
    /// <summary>
    /// A hazard is held below this share of the exponent's range. The event is then certain to far more digits than a number has, and no
    /// product with exp(-u) becomes subnormal, which is very slow.
    /// </summary>
    private const double HazardShare = 0.3;

    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        long end = Split(s, rows, out T exposure);
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        T least = 1;
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = LaneMath.Factor(block.Outer<T, TSegment>(s, Grid.Map, 0, o));
            for (int k = 0; k < block.Nodes; k++)
            {
                T factor = LaneMath.Bound(outer * block.Factor<T, TSegment>(s, k)), product = 1;
                for (long i = 0; i < end; i += s.Step)
                    product *= LaneMath.OneMinusExp(Hazard(s.NarrowRow(rows.Scratch, i), factor));
                least = T.Min(least, T.IfLess(0, product, product, 0));
                T zeros = T.Accumulate(s.Unit(Grid.Baseline, 0), -exposure, factor);
                s.SetUnit(block.Values, o * block.Nodes + k, T.Accumulate(zeros, LaneMath.Log(product)));
            }
        }

        if (!LaneMath.IsSafeProbability(least))
            new InterceptUp<DirectBinomial<Cloglog>>(Grid).Run<T, TSegment>(s);
    }

    [MethodImpl(Hot.Inline)]
    public static T Hazard<T>(T rate, T factor) where T : struct, ILane<T> => T.Min(rate * factor, HazardShare * T.ExpLimit);

    /// <summary>
    /// Sums exp(Xβ) over the zeros, and leaves in the scratch plane exp(Xβ) of each event. Other rows get a vast rate there, which makes
    /// them certain events that add nothing. Returns the end of the rows that hold an event.
    /// </summary>
    [MethodImpl(Hot.Inline)]
    public static long Split<T, TSegment>(TSegment s, in RowPlanes rows, out T exposure)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T rates = 0;
        long end = 0;
        for (long i = 0; i < s.End; i += s.Step)
        {
            T y = s.Data(rows.Response, i), rate = s.NarrowRow(rows.Exp, i);
            rates = T.Accumulate(rates, s.Data(rows.Weight, i) - y, rate);
            s.SetNarrowRow(rows.Scratch, i, T.IfLess(0, y, rate, LaneMath.Vast<T>()));
            end = T.AllLess(y, 1) ? end : i + s.Step;
        }

        exposure = rates;
        return end;
    }
}

/// <summary>
/// <see cref="InterceptDown{TDensity}"/> for the same rows. An event has the score u exp(-u) / (1 - exp(-u)), and a zero has the mean
/// score -exp(Xβ) E[exp t].
/// </summary>
internal readonly record struct CloglogInterceptDown(GridPlanes Grid) : IKernel, IRowTerms
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        long end = CloglogInterceptUp.Split(s, rows, out T exposure);
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        T meanFactor = 0;
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = LaneMath.Factor(block.Outer<T, TSegment>(s, Grid.Map, 0, o)), total = 0;
            for (int k = 0; k < block.Nodes; k++)
            {
                T posterior = s.NarrowUnit(block.Values, o * block.Nodes + k);
                if (T.AllLess(posterior, GridPlanes.Negligible))
                    continue;
                T factor = LaneMath.Bound(outer * block.Factor<T, TSegment>(s, k)), sum = -(posterior * factor) * exposure;
                for (long i = 0; i < end; i += s.Step)
                {
                    T hazard = CloglogInterceptUp.Hazard(s.NarrowRow(rows.Scratch, i), factor);
                    T survival = LaneMath.ExpAndComplement(-hazard, out T probability), weighted = posterior * survival;
                    T ratio = hazard / probability;
                    s.SetRow(rows.Score, i, T.Accumulate(s.Row(rows.Score, i), weighted, ratio));
                    sum = T.Accumulate(sum, weighted, ratio);
                }

                block.AddToNodeSum(s, k, sum);
                total = T.Accumulate(total, sum);
                meanFactor = T.Accumulate(meanFactor, posterior, factor);
            }

            block.AddOuterMoments(s, Grid.Moments, 0, o, total);
        }

        block.AddInnerMoments<T, TSegment>(s, Grid.Moments);
        for (long i = 0; i < s.End; i += s.Step)
        {
            T rate = (s.Data(rows.Response, i) - s.Data(rows.Weight, i)) * s.NarrowRow(rows.Exp, i);
            s.SetRow(rows.Score, i, T.Accumulate(s.Row(rows.Score, i), rate, meanFactor));
        }
    }
}
