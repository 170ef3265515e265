using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary><see cref="SlopeModeSums{TDensity}"/> where Z is a column of ones, so that exp(η) needs one exponential per unit.</summary>
internal readonly record struct InterceptModeSums<TDensity>(RowPlanes Rows, long Effects, long Sums) : IKernel
    where TDensity : struct, IDensity
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Rows;
        T effect = s.Unit(Effects, 0);
        T factor = LaneMath.Factor(effect);
        T score = 0, curvature = 0;
        for (long i = 0; i < s.End; i += s.Step)
        {
            ModeRow.Evaluate<TDensity, T, TSegment>(s, rows, i, s.Row(rows.Eta, i) + effect, s.Row(rows.Exp, i) * factor, out T u, out T w);
            score += u;
            curvature += w;
        }

        s.SetUnit(Sums, 0, score);
        s.SetUnit(Sums, 1, curvature);
    }
}
