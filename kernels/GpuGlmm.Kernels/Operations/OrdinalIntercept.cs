using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// <see cref="InterceptUp{TDensity}"/> for unweighted rows of <see cref="OrdinalLogit"/>. With u = exp(Xβ - a), v = exp(b - Xβ) and
/// g = exp t, a node takes one logarithm and no exponential for any row:
/// <code>
///   Σ ℓ = -log Π (1 + u g) (1 + v / g) / (1 - exp(b - a))
/// </code>
/// </summary>
internal readonly record struct OrdinalInterceptUp(GridPlanes Grid) : IKernel, IRowTerms
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        T widths = 1, largest = 1;
        for (long i = 0; i < s.End; i += s.Step)
        {
            T weight = s.Data(rows.Weight, i);
            widths *= T.IfLess(0, weight, OrdinalLogit.Width(s.Row(rows.A, i) - s.Row(rows.B, i), out _), 1);
            SetOdds(s, rows, i, weight);
        }

        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = LaneMath.Factor(block.Outer<T, TSegment>(s, Grid.Map, 0, o));
            for (int k = 0; k < block.Nodes; k++)
            {
                T factor = outer * block.Factor<T, TSegment>(s, k), inverse = 1 / factor, product = 1 / widths;
                for (long i = 0; i < s.End; i += s.Step)
                    product *= T.Fma(s.NarrowRow(rows.CrossA, i), factor, 1) * T.Fma(s.NarrowRow(rows.CrossB, i), inverse, 1);
                largest += product;
                s.SetUnit(block.Values, o * block.Nodes + k, T.Accumulate(s.Unit(Grid.Baseline, 0), LaneMath.Log(product), -1));
            }
        }

        if (!LaneMath.IsSafeProduct(largest))
            new InterceptUp<OrdinalLogit>(Grid).Run<T, TSegment>(s);
    }

    /// <summary>Keeps multiples of u and v in two planes that are free until the downward pass is over.</summary>
    [MethodImpl(Hot.Inline)]
    public static void SetOdds<T, TSegment>(TSegment s, in RowPlanes rows, long i, T scale)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        s.SetNarrowRow(rows.CrossA, i, scale * LaneMath.Exp(s.Row(rows.Eta, i) - s.Row(rows.A, i)));
        s.SetNarrowRow(rows.CrossB, i, scale * LaneMath.Exp(s.Row(rows.B, i) - s.Row(rows.Eta, i)));
    }
}

/// <summary>
/// <see cref="InterceptDown{TDensity}"/> for <see cref="OrdinalLogit"/>. With p = 1 / (1 + u g) and q = 1 / (1 + v / g), the scores in
/// η, a and b are p - q, c - p and q - c, where c = 1 / (1 - exp(b - a)). Two nodes share a division.
/// </summary>
internal readonly record struct OrdinalInterceptDown(GridPlanes Grid) : IKernel, IRowTerms
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        for (long i = 0; i < s.End; i += s.Step)
            OrdinalInterceptUp.SetOdds<T, TSegment>(s, rows, i, 1);

        T mass = 0;
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = LaneMath.Factor(block.Outer<T, TSegment>(s, Grid.Map, 0, o)), total = 0;
            for (int k = 0; k < block.Nodes; k += 2)
            {
                int next = Math.Min(k + 1, block.Nodes - 1);
                T first = s.Unit(block.Values, o * block.Nodes + k), second = next > k ? s.Unit(block.Values, o * block.Nodes + next) : 0;
                T g0 = outer * block.Factor<T, TSegment>(s, k), g1 = outer * block.Factor<T, TSegment>(s, next), h0 = 1 / g0, h1 = 1 / g1;
                T sum0 = 0, sum1 = 0;
                for (long i = 0; i < s.End; i += s.Step)
                {
                    T u = s.NarrowRow(rows.CrossA, i), v = s.NarrowRow(rows.CrossB, i);
                    LaneMath.Reciprocals(
                        s.Data(rows.Weight, i), T.Fma(u, g0, 1), T.Fma(v, h0, 1), T.Fma(u, g1, 1), T.Fma(v, h1, 1),
                        out T p0, out T q0, out T p1, out T q1);
                    sum0 = T.Accumulate(sum0, p0 - q0);
                    sum1 = T.Accumulate(sum1, p1 - q1);
                    T p = T.Fma(first, p0, second * p1), q = T.Fma(first, q0, second * q1);
                    rows.AddScores<OrdinalLogit, T, TSegment>(s, i, new Partials<T>(p - q, -p, q), 1);
                }

                block.AddToNodeSum(s, k, first * sum0);
                block.AddToNodeSum(s, next, second * sum1);
                total = T.Accumulate(T.Accumulate(total, first, sum0), second, sum1);
                mass = T.Accumulate(T.Accumulate(mass, first), second);
            }

            block.AddOuterMoments(s, Grid.Moments, 0, o, total);
        }

        block.AddInnerMoments<T, TSegment>(s, Grid.Moments);
        for (long i = 0; i < s.End; i += s.Step)
        {
            T c = 1 / OrdinalLogit.Width(s.Row(rows.A, i) - s.Row(rows.B, i), out _);
            rows.AddScores<OrdinalLogit, T, TSegment>(s, i, new Partials<T>(0, c, -c), mass * s.Data(rows.Weight, i));
        }
    }
}
