using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// <see cref="InterceptUp{TDensity}"/> for <see cref="NegativeBinomial"/>, with all that no node changes taken out of the loop.
/// With x = exp(Xβ) / k,
/// <code>
///   Σ ℓ = Σ y Xβ + t Σ y - Σ (y + k) log(1 + x exp t)
/// </code>
/// </summary>
internal readonly record struct NegativeBinomialInterceptUp(GridPlanes Grid) : IKernel, IRowTerms
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        if (!Prepare(s, rows, out T events, out T linear))
        {
            new InterceptUp<NegativeBinomial>(Grid).Run<T, TSegment>(s);
            return;
        }

        linear = T.Accumulate(linear, s.Unit(Grid.Baseline, 0));
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = block.Outer<T, TSegment>(s, Grid.Map, 0, o), outerFactor = LaneMath.Factor(outer);
            for (int k = 0; k < block.Nodes; k++)
            {
                T factor = LaneMath.Bound(outerFactor * block.Factor<T, TSegment>(s, k)), sum = 0;
                for (long i = 0; i < s.End; i += s.Step)
                    sum = T.Accumulate(sum, s.NarrowRow(rows.CrossA, i), LaneMath.Log1P(s.NarrowRow(rows.Scratch, i) * factor));
                T value = T.Accumulate(linear, events, outer + block.Shift<T, TSegment>(s, k));
                s.SetUnit(block.Values, o * block.Nodes + k, T.Accumulate(value, sum, -1));
            }
        }
    }

    /// <summary>
    /// Keeps x and the weighted y + k in two planes that are free until the downward pass is over. False if some row's exponential may
    /// have been clamped.
    /// </summary>
    [MethodImpl(Hot.Inline)]
    public static bool Prepare<T, TSegment>(TSegment s, in RowPlanes rows, out T events, out T linear)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T largest = events = linear = 0;
        for (long i = 0; i < s.End; i += s.Step)
        {
            T weight = s.Data(rows.Weight, i), y = weight * s.Data(rows.Response, i), size = s.Row(rows.A, i);
            s.SetNarrowRow(rows.Scratch, i, s.Row(rows.Exp, i) / size);
            s.SetNarrowRow(rows.CrossA, i, T.Fma(weight, size, y));
            events += y;
            linear = T.Accumulate(linear, y, s.Row(rows.Eta, i));
            largest = T.Max(largest, s.Row(rows.Eta, i));
        }

        return T.AllLess(largest, LaneMath.SafeExponent);
    }
}

/// <summary>
/// <see cref="InterceptDown{TDensity}"/> likewise. With the share m = x exp t / (1 + x exp t), the score in η is y - (y + k) m, and that
/// in k is (y + k) m / k - log(1 + x exp t). So a row needs only the posterior means of m and of the logarithm.
/// </summary>
internal readonly record struct NegativeBinomialInterceptDown(GridPlanes Grid) : IKernel, IRowTerms
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        if (!NegativeBinomialInterceptUp.Prepare(s, rows, out T events, out _))
        {
            new InterceptDown<NegativeBinomial>(Grid).Run<T, TSegment>(s);
            return;
        }

        // The loop takes the mean of (y + k) m from the scores in η. Their change over it, divided by k, then goes to those in k.
        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(rows.ScoreA, i, T.Accumulate(s.Row(rows.ScoreA, i), s.Row(rows.Score, i), 1 / s.Row(rows.A, i)));
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        T mass = 0;
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = LaneMath.Factor(block.Outer<T, TSegment>(s, Grid.Map, 0, o)), total = 0;
            for (int k = 0; k < block.Nodes; k++)
            {
                T posterior = s.Unit(block.Values, o * block.Nodes + k);
                T factor = LaneMath.Bound(outer * block.Factor<T, TSegment>(s, k)), sum = events;
                for (long i = 0; i < s.End; i += s.Step)
                {
                    T odds = s.NarrowRow(rows.Scratch, i) * factor, log = LaneMath.Log1P(odds, out T inverse);
                    T expected = s.NarrowRow(rows.CrossA, i) * (odds * inverse);
                    sum -= expected;
                    s.SetRow(rows.Score, i, T.Accumulate(s.Row(rows.Score, i), -posterior, expected));
                    s.SetRow(rows.ScoreA, i, T.Accumulate(s.Row(rows.ScoreA, i), -posterior * log, s.Data(rows.Weight, i)));
                }

                block.AddToNodeSum(s, k, posterior * sum);
                total = T.Fma(posterior, sum, total);
                mass += posterior;
            }

            block.AddOuterMoments(s, Grid.Moments, 0, o, total);
        }

        block.AddInnerMoments<T, TSegment>(s, Grid.Moments);
        for (long i = 0; i < s.End; i += s.Step)
        {
            s.SetRow(rows.ScoreA, i, T.Accumulate(s.Row(rows.ScoreA, i), s.Row(rows.Score, i), -1 / s.Row(rows.A, i)));
            s.SetRow(rows.Score, i, T.Accumulate(s.Row(rows.Score, i), mass * s.Data(rows.Weight, i), s.Data(rows.Response, i)));
        }
    }
}
