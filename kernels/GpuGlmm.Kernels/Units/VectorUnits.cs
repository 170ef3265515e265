using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Kernels.Units;

/// <summary>A run of units in host memory, whose places are counted in doubles from address zero.</summary>
[method: MethodImpl(Hot.Inline)]
internal readonly unsafe struct VectorUnits<T>(long first, long end) : IUnits<T> where T : unmanaged, ILane<T>, IVectorLane<T>
{
    public long First { [MethodImpl(Hot.Inline)] get; } = first;

    public long End { [MethodImpl(Hot.Inline)] get; } = end;

    public long Step { [MethodImpl(Hot.Inline)] get => T.Width; }

    [MethodImpl(Hot.Inline)]
    public T Load(long at) => T.Load((double*)(at * sizeof(double)));

    [MethodImpl(Hot.Inline)]
    public void Store(long at, T value) => T.Store((double*)(at * sizeof(double)), value);
}
