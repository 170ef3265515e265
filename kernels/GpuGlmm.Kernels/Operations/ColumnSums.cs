using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>The unit planes <paramref name="Target"/> = X' source: each segment's share of a gradient.</summary>
internal readonly record struct ColumnSums(Columns X, long Source, long Target) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        RowAlgebra.Project(s, X, new Column<T>(Columns.Absent, Columns.Absent, 0), Source, Target, 0);
}
