using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// All that is needed once per row and not per node: exp(Xβ), the scores' starting values, and in the unit plane
/// <paramref name="Baseline"/> the part of the segment's log-likelihood that no random effect changes.
/// </summary>
/// <param name="Rows">The row planes.</param>
/// <param name="Constant">The data plane with each segment's sum of the terms that depend on no parameter.</param>
/// <param name="Baseline">The unit plane to write.</param>
internal readonly record struct RowStart<TDensity>(RowPlanes Rows, long Constant, long Baseline) : IKernel where TDensity : struct, IDensity
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Rows;
        T baseline = s.UnitData(Constant);
        for (long i = 0; i < s.End; i += s.Step)
        {
            s.SetRow(rows.Exp, i, TDensity.UsesExp ? LaneMath.Factor(s.Row(rows.Eta, i)) : 0);
            s.SetRow(rows.Score, i, 0);
            if (TDensity.Auxiliaries > 0)
            {
                T weight = s.Data(rows.Weight, i);
                baseline = T.Fma(weight, TDensity.Normaliser(s.Data(rows.Response, i), s.Row(rows.A, i), out T slope), baseline);
                s.SetRow(rows.ScoreA, i, weight * slope);
            }

            if (TDensity.Auxiliaries > 1)
                s.SetRow(rows.ScoreB, i, 0);
        }

        s.SetUnit(Baseline, 0, baseline);
    }
}
