using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>What the kernels over rows and nodes work on. At node ζ a unit's effects are b = Map ζ, and η = Xβ + Z b.</summary>
/// <param name="Rows">The row planes.</param>
/// <param name="Block">The nodes.</param>
/// <param name="Map">r × Width unit planes.</param>
/// <param name="Baseline">The unit plane that <see cref="RowStart{TDensity}"/> wrote.</param>
/// <param name="Moments">r × Width unit planes, to which a downward pass adds the posterior mean of Z's ζ'.</param>
/// <param name="Loadings">Width scratch planes, for one row's Map'z.</param>
/// <param name="RowMoments">Width scratch planes, for one row's posterior mean of s ζ.</param>
/// <param name="Spare">Four scratch planes, for a group of nodes that are taken together.</param>
internal readonly record struct GridPlanes(
    RowPlanes Rows, NodeBlock Block, long Map, long Baseline, long Moments, long Loadings, long RowMoments, long Spare)
{
    /// <summary>A posterior weight below this adds nothing to a sum in double precision, so its node is skipped.</summary>
    public const double Negligible = 1e-20;

    /// <summary>Sets the loadings so that loadings'ζ = sign × η for row i.</summary>
    [MethodImpl(Hot.Loop)]
    public void LoadRow<T, TSegment>(TSegment s, long i, T sign) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        int width = Block.Width;
        RowAlgebra.FillUnit<T, TSegment>(s, Loadings, width - 1, 0);
        s.SetUnit(Loadings, width - 1, sign * s.Row(Rows.Eta, i));
        for (int j = 0; j < Rows.Z.Count; j++)
        {
            T z = Rows.Z.At<T, TSegment>(s, j).Times(s, i, sign);
            for (int d = 0; d < width; d++)
                s.SetUnit(Loadings, d, T.Fma(z, s.Unit(Map, j * width + d), s.Unit(Loadings, d)));
        }
    }

    /// <summary>
    /// The loaded row's factors at four of the ancestors' nodes, of which the last repeats to fill the group. Returns how many there are.
    /// </summary>
    [MethodImpl(Hot.Inline)]
    public int OuterFactors<T, TSegment>(TSegment s, int o, out T g0, out T g1, out T g2, out T g3)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        int last = Block.OuterNodes - 1, o1 = Math.Min(o + 1, last), o2 = Math.Min(o + 2, last), o3 = Math.Min(o + 3, last);
        T t0 = 0, t1 = 0, t2 = 0, t3 = 0;
        for (int d = 0; d < Block.OuterDimensions; d++)
        {
            T loading = s.Unit(Loadings, Block.Dimensions + d);
            t0 = T.Fma(loading, Block.OuterAbscissa<T, TSegment>(s, o, d), t0);
            t1 = T.Fma(loading, Block.OuterAbscissa<T, TSegment>(s, o1, d), t1);
            t2 = T.Fma(loading, Block.OuterAbscissa<T, TSegment>(s, o2, d), t2);
            t3 = T.Fma(loading, Block.OuterAbscissa<T, TSegment>(s, o3, d), t3);
        }

        g0 = LaneMath.Factor(t0);
        g1 = LaneMath.Factor(t1);
        g2 = LaneMath.Factor(t2);
        g3 = LaneMath.Factor(t3);
        return o3 - o + 1;
    }

    /// <summary>Completes row i's moments and adds them, weighted, to the segment's. Returns the row's mean score.</summary>
    [MethodImpl(Hot.Loop)]
    public T FinishRow<T, TSegment>(TSegment s, long i, T weight) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        int width = Block.Width;
        Block.AddInnerMoments<T, TSegment>(s, RowMoments);
        for (int j = 0; j < Rows.Z.Count; j++)
        {
            T z = Rows.Z.At<T, TSegment>(s, j).Times(s, i, weight);
            for (int d = 0; d < width; d++)
                s.SetUnit(Moments, j * width + d, T.Accumulate(s.Unit(Moments, j * width + d), z, s.Unit(RowMoments, d)));
        }

        return s.Unit(RowMoments, width - 1);
    }
}
