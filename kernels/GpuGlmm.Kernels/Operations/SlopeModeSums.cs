using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// Each segment's gradient Z's and curvature Z'WZ at η = Xβ + Z b. <paramref name="Effects"/> holds b in r planes;
/// <paramref name="Sums"/> receives the r planes of the gradient and then the r × r of the curvature.
/// </summary>
internal readonly record struct SlopeModeSums<TDensity>(RowPlanes Rows, long Effects, long Sums) : IKernel where TDensity : struct, IDensity
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Rows;
        int r = rows.Z.Count;
        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(rows.ModeEta, i, s.Row(rows.Eta, i));
        for (int j = 0; j < r; j++)
            RowAlgebra.Add(s, rows.ModeEta, rows.Z.At<T, TSegment>(s, j), s.Unit(Effects, j));

        for (long i = 0; i < s.End; i += s.Step)
        {
            T eta = s.Row(rows.ModeEta, i);
            ModeRow.Evaluate<TDensity, T, TSegment>(s, rows, i, eta, TDensity.UsesExp ? LaneMath.Factor(eta) : 0, out _, out _);
        }

        for (int j = 0; j < r; j++)
        {
            Column<T> z = rows.Z.At<T, TSegment>(s, j);
            s.SetUnit(Sums, j, RowAlgebra.Dot(s, z, rows.Scratch));
            for (int k = 0; k <= j; k++)
            {
                T sum = RowAlgebra.Dot(s, z, rows.Z.At<T, TSegment>(s, k), rows.Curvature);
                s.SetUnit(Sums, r + j * r + k, sum);
                s.SetUnit(Sums, r + k * r + j, sum);
            }
        }
    }
}
