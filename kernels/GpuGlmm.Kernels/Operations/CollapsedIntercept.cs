using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>A density of the form ℓ = c η - d exp(±η), as the Poisson's and the gamma's are.</summary>
internal interface ICollapsible : IDensity
{
    /// <summary>Whether the exponential is that of -η.</summary>
    static abstract bool Falls { get; }

    /// <summary>c, and d exp(±η).</summary>
    static abstract T Terms<T>(Point<T> p, out T exponential) where T : struct, ILane<T>;
}

/// <summary>
/// <see cref="InterceptUp{TDensity}"/> where a segment collapses to three sums, and no node visits a row:
/// <code>
///   Σ ℓ = Σ c Xβ + t Σ c - exp(±t) Σ d exp(±Xβ)
/// </code>
/// </summary>
internal readonly record struct CollapsedInterceptUp<TDensity>(GridPlanes Grid) : IKernel where TDensity : struct, ICollapsible
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        NodeBlock block = Grid.Block;
        Collapse(s, Grid.Rows, out T slope, out T exponentials, out T linear);
        linear += s.Unit(Grid.Baseline, 0);
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = block.Outer<T, TSegment>(s, Grid.Map, 0, o);
            T factor = LaneMath.Factor(outer);
            for (int k = 0; k < block.Nodes; k++)
            {
                T mean = exponentials * Signed(LaneMath.Bound(factor * block.Factor<T, TSegment>(s, k)));
                s.SetUnit(block.Values, o * block.Nodes + k, T.Fma(slope, outer + block.Shift<T, TSegment>(s, k), linear) - mean);
            }
        }
    }

    /// <summary>exp(±t) from exp t, and back.</summary>
    [MethodImpl(Hot.Inline)]
    public static T Signed<T>(T exp) where T : struct, ILane<T> => TDensity.Falls ? 1 / exp : exp;

    [MethodImpl(Hot.Inline)]
    public static void Collapse<T, TSegment>(TSegment s, in RowPlanes rows, out T slope, out T exponentials, out T linear)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        slope = exponentials = linear = 0;
        for (long i = 0; i < s.End; i += s.Step)
        {
            T weight = s.Data(rows.Weight, i), eta = s.Row(rows.Eta, i);
            T c = weight * TDensity.Terms(rows.At<TDensity, T, TSegment>(s, i, eta, s.Row(rows.Exp, i)), out T exponential);
            slope += c;
            exponentials = T.Fma(weight, exponential, exponentials);
            linear = T.Fma(c, eta, linear);
        }
    }
}

/// <summary>
/// <see cref="InterceptDown{TDensity}"/> likewise. A row's scores are linear in t and exp(±t), so their posterior means are the scores
/// at the means of those two.
/// </summary>
internal readonly record struct CollapsedInterceptDown<TDensity>(GridPlanes Grid) : IKernel where TDensity : struct, ICollapsible
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Grid.Rows;
        NodeBlock block = Grid.Block;
        CollapsedInterceptUp<TDensity>.Collapse(s, rows, out T slope, out T exponentials, out _);
        block.Tabulate<T, TSegment>(s, Grid.Map, true);
        T mass = 0, meanShift = 0, meanFactor = 0, signed = TDensity.Falls ? exponentials : -exponentials;
        for (int o = 0; o < block.OuterNodes; o++)
        {
            T outer = block.Outer<T, TSegment>(s, Grid.Map, 0, o), outerFactor = LaneMath.Factor(outer);
            T total = 0;
            for (int k = 0; k < block.Nodes; k++)
            {
                T posterior = s.Unit(block.Values, o * block.Nodes + k);
                T factor = CollapsedInterceptUp<TDensity>.Signed(LaneMath.Bound(outerFactor * block.Factor<T, TSegment>(s, k)));
                T score = posterior * T.Fma(signed, factor, slope);
                block.AddToNodeSum(s, k, score);
                total += score;
                mass += posterior;
                meanShift = T.Fma(posterior, outer + block.Shift<T, TSegment>(s, k), meanShift);
                meanFactor = T.Fma(posterior, factor, meanFactor);
            }

            block.AddOuterMoments(s, Grid.Moments, 0, o, total);
        }

        block.AddInnerMoments<T, TSegment>(s, Grid.Moments);

        // A block of the ancestors' nodes may have no posterior mass at all.
        meanShift = T.IfLess(0, mass, meanShift / mass, 0);
        meanFactor = CollapsedInterceptUp<TDensity>.Signed(LaneMath.Bound(T.IfLess(0, mass, meanFactor / mass, 1)));
        for (long i = 0; i < s.End; i += s.Step)
        {
            Point<T> point = rows.At<TDensity, T, TSegment>(s, i, s.Row(rows.Eta, i) + meanShift, s.Row(rows.Exp, i) * meanFactor);
            rows.AddScores<TDensity, T, TSegment>(s, i, TDensity.Score(point), mass * s.Data(rows.Weight, i));
        }
    }
}

/// <summary>The kernels of a collapsible density under random intercepts.</summary>
internal sealed class CollapsedKernels<TDensity>() : FamilyKernels<TDensity>(true) where TDensity : unmanaged, ICollapsible
{
    public override void Up(IKernelRunner runner, in GridPlanes grid) => runner.OverSegments(new CollapsedInterceptUp<TDensity>(grid));

    public override void Down(IKernelRunner runner, in GridPlanes grid) => runner.OverSegments(new CollapsedInterceptDown<TDensity>(grid));
}
