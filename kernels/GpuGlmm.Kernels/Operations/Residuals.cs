using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>A linear model's residuals e = y - η - Z b, left in the form that <see cref="CrossProducts"/> takes as weights.</summary>
/// <param name="Rows">The row planes. <c>Score</c> receives w e, and <c>Curvature</c> w.</param>
/// <param name="Effects">The unit planes of b.</param>
/// <param name="Squares">The unit plane that receives the sum of w e².</param>
internal readonly record struct Residuals(RowPlanes Rows, long Effects, long Squares) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        RowPlanes rows = Rows;
        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(rows.Score, i, s.Data(rows.Response, i) - s.Row(rows.Eta, i));
        for (int j = 0; j < rows.Z.Count; j++)
            RowAlgebra.Add(s, rows.Score, rows.Z.At<T, TSegment>(s, j), -s.Unit(Effects, j));

        T squares = 0;
        for (long i = 0; i < s.End; i += s.Step)
        {
            T weight = s.Data(rows.Weight, i), residual = s.Row(rows.Score, i);
            s.SetRow(rows.Curvature, i, weight);
            s.SetRow(rows.Score, i, weight * residual);
            squares = T.Fma(weight * residual, residual, squares);
        }

        s.SetUnit(Squares, 0, squares);
    }
}
