using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// Carries the movement of the mode back to the rows. With v the solution of the mode's Newton system for the derivative in the mode
/// (<paramref name="Solution"/>, r planes), each of a row's scores gains z'v times the matching derivative of s.
/// </summary>
internal readonly record struct ModeAdjoint(RowPlanes Rows, int Auxiliaries, long Solution) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Rows;
        for (int j = 0; j < rows.Z.Count; j++)
        {
            Column<T> z = rows.Z.At<T, TSegment>(s, j);
            T v = s.Unit(Solution, j);
            Gain(s, rows.Score, rows.Curvature, z, -v);
            if (Auxiliaries > 0)
                Gain(s, rows.ScoreA, rows.CrossA, z, v);
            if (Auxiliaries > 1)
                Gain(s, rows.ScoreB, rows.CrossB, z, v);
        }
    }

    [MethodImpl(Hot.Inline)]
    private static void Gain<T, TSegment>(TSegment s, long score, long slope, Column<T> z, T v)
        where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(score, i, T.Fma(s.Row(slope, i), z.Times(s, i, v), s.Row(score, i)));
    }
}
