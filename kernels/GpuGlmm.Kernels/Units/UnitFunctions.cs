using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Units;

/// <summary>Replaces the unit plane <paramref name="Values"/> by 1 / x where x is above <paramref name="Least"/>, else by zero.</summary>
internal readonly record struct Reciprocal(long Values, double Least) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.SetUnit(Values, 0, T.IfLess(Least, s.Unit(Values, 0), 1 / s.Unit(Values, 0), 0));
}

/// <summary><paramref name="Target"/> = 1 / sqrt(square) where the square is above a share of the whole, and else zero.</summary>
internal readonly record struct InverseRoot(long Squares, long Wholes, double Share, long Target) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T> =>
        s.SetUnit(Target, 0, T.IfLess(Share * s.Unit(Wholes, 0), s.Unit(Squares, 0), 1 / T.Sqrt(s.Unit(Squares, 0)), 0));
}

/// <summary><paramref name="Target"/> = the sum of the logarithms of <paramref name="Count"/> unit planes.</summary>
internal readonly record struct LogProduct(long Values, int Count, long Target) : IKernel
{
    [MethodImpl(Hot.Loop)]
    public void Run<T, TSegment>(TSegment s) where T : struct, ILane<T> where TSegment : struct, ISegment<T>
    {
        // The polynomial of the logarithm would hide an overflow.
        T sum = 0;
        for (int k = 0; k < Count; k++)
            sum += LaneMath.Log(s.Unit(Values, k)) + T.IfLess(s.Unit(Values, k), double.MaxValue, 0, double.NaN);
        s.SetUnit(Target, 0, sum);
    }
}
