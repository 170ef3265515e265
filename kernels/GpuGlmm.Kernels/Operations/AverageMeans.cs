using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>Where <see cref="AverageMeans{TMean}"/> reads and writes.</summary>
/// <param name="Weight">The data plane of the rows' weights.</param>
/// <param name="Z">The distinct columns of Z.</param>
/// <param name="Covariance">The table of the covariance of their effects, summed over the levels.</param>
/// <param name="First">The first of the row planes.</param>
/// <param name="Slots">The length of a row plane.</param>
internal readonly record struct MeanPlanes(long Weight, Columns Z, long Covariance, long First, long Slots)
{
    public const int Count = 8;

    /// <summary>The three predictors, which are only read: η, the log dispersion and the log odds of a zero.</summary>
    public long Eta => First;

    /// <inheritdoc cref="Eta"/>
    public long LogDispersion => First + Slots;

    /// <inheritdoc cref="Eta"/>
    public long LogOdds => First + 2 * Slots;

    /// <summary>The row's weight times its mean. The planes that follow are the derivatives of that.</summary>
    public long Mean => First + 3 * Slots;

    public long Slope => First + 4 * Slots;

    public long Curvature => First + 5 * Slots;

    public long ByLogDispersion => First + 6 * Slots;

    public long ByLogOdds => First + 7 * Slots;
}

/// <summary>Each row's mean over the normal effects, (1 - π) E[h(η + z'b)], where π is the probability of an added zero.</summary>
internal readonly record struct AverageMeans<TMean>(MeanPlanes Planes) : IKernel where TMean : unmanaged, IMean
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        MeanPlanes p = Planes;
        long variances = p.Curvature;
        RowAlgebra.FillRows<T, TSegment>(s, variances, 0);
        for (int j = 0; j < p.Z.Count; j++)
        {
            for (int k = 0; k < p.Z.Count; k++)
            {
                Column<T> left = p.Z.At<T, TSegment>(s, j), right = p.Z.At<T, TSegment>(s, k);
                T covariance = s.Table(p.Covariance + j * p.Z.Count + k);
                for (long i = 0; i < s.End; i += s.Step)
                    s.SetRow(variances, i, s.Row(variances, i) + left.Times(s, i, right.Times(s, i, covariance)));
            }
        }

        for (long i = 0; i < s.End; i += s.Step)
        {
            Average<T> average = TMean.Over(s.Row(p.Eta, i), T.Max(s.Row(variances, i), 0), LaneMath.Exp(s.Row(p.LogDispersion, i)));
            T odds = LaneMath.Exp(s.Row(p.LogOdds, i)), rest = 1 / (1 + odds), weight = s.Data(p.Weight, i) * rest;
            s.SetRow(p.Mean, i, Weighted(weight, average.Mean));
            s.SetRow(p.Slope, i, Weighted(weight, average.Slope));
            s.SetRow(p.Curvature, i, Weighted(weight, average.Curvature));
            s.SetRow(p.ByLogDispersion, i, Weighted(weight, average.ByLogDispersion));
            s.SetRow(p.ByLogOdds, i, Weighted(weight, -odds * rest * average.Mean));
        }
    }

    /// <summary>A row without weight may have no mean.</summary>
    [MethodImpl(Hot.Inline)]
    private static T Weighted<T>(T weight, T value) where T : struct, ILane<T> => T.IfLess(0, weight, weight * value, 0);
}
