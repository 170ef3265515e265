using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>Copies of some planes, which lie a step apart.</summary>
internal readonly record struct PlaneCopies(long First, long Step);

/// <summary>
/// When the nodes are divided among threads, each part but the first gathers the rows' scores and the segments' moments in planes of
/// its own. This clears those planes beforehand, or adds them in order to the first part's afterwards.
/// </summary>
/// <param name="Rows">The first part's row planes.</param>
/// <param name="Predictors">How many predictors have scores.</param>
/// <param name="Scores">The other parts' scores, predictor by predictor.</param>
/// <param name="Moments">The first part's moments.</param>
/// <param name="MomentCount">Their number of unit planes.</param>
/// <param name="MomentCopies">The other parts' moments.</param>
/// <param name="Copies">The number of other parts.</param>
/// <param name="Clears">1 to clear, 0 to add.</param>
internal readonly record struct PartSums(
    RowPlanes Rows, int Predictors, PlaneCopies Scores, long Moments, int MomentCount, PlaneCopies MomentCopies, int Copies, int Clears)
    : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        for (int c = 0; c < Copies; c++)
        {
            for (int k = 0; k < Predictors; k++)
            {
                long copy = Scores.First + (k * Copies + c) * Scores.Step, target = Rows.ScoresOf(k);
                if (Clears > 0)
                    RowAlgebra.FillRows<T, TSegment>(s, copy, 0);
                for (long i = 0; i < s.End && Clears == 0; i += s.Step)
                    s.SetRow(target, i, s.Row(target, i) + s.Row(copy, i));
            }

            long moments = MomentCopies.First + c * MomentCopies.Step;
            if (Clears > 0)
                RowAlgebra.FillUnit<T, TSegment>(s, moments, MomentCount, 0);
            for (int e = 0; e < MomentCount && Clears == 0; e++)
                s.SetUnit(Moments, e, s.Unit(Moments, e) + s.Unit(moments, e));
        }
    }
}
