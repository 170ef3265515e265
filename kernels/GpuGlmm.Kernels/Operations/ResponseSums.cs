using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>The three unit planes <paramref name="Target"/> = Σ w, Σ w y and Σ w y² over a segment's rows.</summary>
internal readonly record struct ResponseSums(long Response, long Weight, long Target) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        T total = 0, first = 0, second = 0;
        for (long i = 0; i < s.End; i += s.Step)
        {
            T weight = s.Data(Weight, i), y = s.Data(Response, i);
            total += weight;
            first += weight * y;
            second += weight * y * y;
        }

        s.SetUnit(Target, 0, total);
        s.SetUnit(Target, 1, first);
        s.SetUnit(Target, 2, second);
    }
}
