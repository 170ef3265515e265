using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// Carries the derivative of the log-likelihood in Z'WZ (<paramref name="Adjoint"/>, r × r planes, Ĥ) back to the rows:
/// each score gains z'Ĥz times the derivative of w. <paramref name="Sums"/> receives Z' times the gain in η, the derivative in the mode.
/// </summary>
internal readonly record struct CurvatureAdjoint<TDensity>(RowPlanes Rows, long Adjoint, long Sums) : IKernel
    where TDensity : struct, IDensity
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Rows;
        int r = rows.Z.Count;
        RowAlgebra.FillRows<T, TSegment>(s, rows.Scratch, 0);
        for (int j = 0; j < r; j++)
        {
            for (int k = 0; k < r; k++)
            {
                Column<T> left = rows.Z.At<T, TSegment>(s, j), right = rows.Z.At<T, TSegment>(s, k);
                T entry = s.Unit(Adjoint, j * r + k);
                for (long i = 0; i < s.End; i += s.Step)
                    s.SetRow(rows.Scratch, i, s.Row(rows.Scratch, i) + left.Times(s, i, right.Times(s, i, entry)));
            }
        }

        for (long i = 0; i < s.End; i += s.Step)
        {
            Curvature<T> c = TDensity.Curve(rows.At<TDensity, T, TSegment>(s, i, s.Row(rows.ModeEta, i), s.Row(rows.ModeExp, i)));
            T weight = s.Data(rows.Weight, i);
            T form = weight * s.Row(rows.Scratch, i);
            rows.AddScores<TDensity, T, TSegment>(s, i, new Partials<T>(c.WeightEta, c.WeightA, c.WeightB), form);
            s.SetRow(rows.Scratch, i, form * c.WeightEta);
            if (TDensity.Auxiliaries > 0)
                s.SetRow(rows.CrossA, i, weight * c.ScoreA);
            if (TDensity.Auxiliaries > 1)
                s.SetRow(rows.CrossB, i, weight * c.ScoreB);
        }

        for (int j = 0; j < r; j++)
            s.SetUnit(Sums, j, RowAlgebra.Dot(s, rows.Z.At<T, TSegment>(s, j), rows.Scratch));
    }
}
