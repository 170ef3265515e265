using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// The row plane <paramref name="Target"/> += the row plane <paramref name="Source"/> × the unit plane <paramref name="Scale"/>.
/// </summary>
internal readonly record struct AddScaledRows(long Target, long Source, long Scale) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T scale = s.Unit(Scale, 0);
        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(Target, i, T.Fma(scale, s.Row(Source, i), s.Row(Target, i)));
    }
}
