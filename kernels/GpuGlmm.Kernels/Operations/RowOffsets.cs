using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Operations;

/// <summary>The row plane <paramref name="Target"/> += z × one effect of the row's unit at a crossed level.</summary>
/// <param name="Codes">The data plane of the rows' units.</param>
/// <param name="Values">The data plane of z, or <see cref="Columns.Absent"/> for an intercept.</param>
/// <param name="Effects">The first unit's effect, in a table.</param>
/// <param name="Width">The distance between two units' effects.</param>
/// <param name="Units">How many units there are.</param>
/// <param name="Target">The row plane.</param>
internal readonly record struct AddCrossedEffects(long Codes, long Values, long Effects, int Width, int Units, long Target) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        var z = new Column<T>(Values, Codes, 0);
        T width = Width;
        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(Target, i, s.Row(Target, i) + z.Value(s, i, s.Gather(Effects, Width * Units, width * z.Index(s, i))));
    }
}

/// <summary>The row plane <paramref name="Target"/> += the row plane <paramref name="Source"/>.</summary>
internal readonly record struct AddRows(long Target, long Source) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        for (long i = 0; i < s.End; i += s.Step)
            s.SetRow(Target, i, s.Row(Target, i) + s.Row(Source, i));
    }
}
