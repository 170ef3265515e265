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
    [MethodImpl(Hot.Inline)]
    public void LoadRow<T, TSegment>(TSegment s, long i, T sign) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        int width = Block.Width;
        for (int j = 0; j < Rows.Z.Count; j++)
        {
            T z = Rows.Z.At<T, TSegment>(s, j).Times(s, i, sign);
            for (int d = 0; d < width; d++)
                s.SetUnit(Loadings, d, T.Fma(z, s.Unit(Map, j * width + d), j == 0 ? 0 : s.Unit(Loadings, d)));
        }

        s.SetUnit(Loadings, width - 1, T.Fma(sign, s.Row(Rows.Eta, i), s.Unit(Loadings, width - 1)));
    }

    /// <summary>Completes row i's moments and adds them, weighted, to the segment's. Returns the row's mean score.</summary>
    [MethodImpl(Hot.Inline)]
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
