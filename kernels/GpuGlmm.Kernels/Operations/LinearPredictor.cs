using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>The row plane <paramref name="Target"/> = X β, for coefficients in a table.</summary>
internal readonly record struct LinearPredictor(Columns X, long Coefficients, long Target) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        long target = Target;
        RowAlgebra.FillRows<T, TSegment>(s, target, 0);
        for (int c = 0, run; c < X.Count; c += run)
        {
            if ((run = X.Plain<T, TSegment>(s, c, out long p0, out long p1, out long p2, out long p3)) > 1)
            {
                long at = Coefficients + c;
                T b0 = s.Table(at), b1 = s.Table(at + 1), b2 = run > 2 ? s.Table(at + 2) : 0, b3 = run > 3 ? s.Table(at + 3) : 0;
                for (long i = 0; i < s.End; i += s.Step)
                {
                    T sum = T.Fma(s.Data(p1, i), b1, T.Fma(s.Data(p0, i), b0, s.Row(target, i)));
                    s.SetRow(target, i, T.Fma(s.Data(p3, i), b3, T.Fma(s.Data(p2, i), b2, sum)));
                }

                continue;
            }

            Column<T> column = X.At<T, TSegment>(s, c);
            run = X.Run<T, TSegment>(s, c);
            if (run == 1)
            {
                RowAlgebra.Add(s, target, column, s.Table(Coefficients + c));
                continue;
            }

            for (long i = 0; i < s.End; i += s.Step)
                s.SetRow(target, i, s.Row(target, i) + column.Value(s, i, s.Gather(Coefficients + c, run, column.Index(s, i))));
        }
    }
}
