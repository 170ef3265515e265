using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>Turns a row plane from a linear predictor into its exponential: a dispersion, or the odds of a zero.</summary>
internal readonly record struct ExponentiateRows(long Plane) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(Plane, i, LaneMath.Factor(s.Row(Plane, i)));
    }
}

/// <summary>The chain rule for <see cref="ExponentiateRows"/>: scores in the values become scores in their logs.</summary>
internal readonly record struct MultiplyRows(long Scores, long Values) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(Scores, i, s.Row(Scores, i) * s.Row(Values, i));
    }
}
