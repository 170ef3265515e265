using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>
/// The unit planes <paramref name="Target"/> = Left' diag(weight) Right, row by row: the sums of IRLS and of the information.
/// </summary>
internal readonly record struct CrossProducts(Columns Left, Columns Right, long Weight, long Target) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        for (int j = 0; j < Left.Count; j++)
            RowAlgebra.Project(s, Right, Left.At<T, TSegment>(s, j), Weight, Target, j * Right.Count);
    }
}
