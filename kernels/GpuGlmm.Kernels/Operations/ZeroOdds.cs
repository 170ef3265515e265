using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// The terms of a model for zeros that hold only their odds ω, and so are the same at every node: -log(1 + ω) in each row, and under a
/// hurdle log ω in a row whose response is zero. They are added to what <see cref="RowStart{TDensity}"/> left.
/// </summary>
/// <param name="Rows">The row planes.</param>
/// <param name="Odds">The row plane of ω.</param>
/// <param name="Scores">The row plane of the scores in ω.</param>
/// <param name="Hurdle">1 under a hurdle, and 0 under zero inflation.</param>
/// <param name="Baseline">The unit plane to add to.</param>
internal readonly record struct ZeroOdds(RowPlanes Rows, long Odds, long Scores, int Hurdle, long Baseline) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Rows;
        T baseline = s.Unit(Baseline, 0);
        for (long i = 0; i < s.End; i += s.Step)
        {
            T weight = s.Data(rows.Weight, i), odds = s.Row(Odds, i), rest = 1 / (1 + odds), probability = rest, score = -rest;
            if (Hurdle > 0)
            {
                T y = s.Data(rows.Response, i);
                probability = T.IfLess(0, y, rest, odds * rest);
                score = T.IfLess(0, y, -rest, rest / odds);
            }

            baseline = T.Fma(weight, LaneMath.Log(probability), baseline);
            s.SetRow(Scores, i, weight * score);
        }

        s.SetUnit(Baseline, 0, baseline);
    }
}
