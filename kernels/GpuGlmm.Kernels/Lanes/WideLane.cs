using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace GpuGlmm.Kernels.Lanes;

/// <summary>Eight doubles, for processors with AVX-512.</summary>
[method: MethodImpl(Hot.Inline)]
internal readonly unsafe struct WideLane(Vector512<double> value) : IVectorLane<WideLane>
{
    private readonly Vector512<double> v = value;

    public static int Width => Vector512<double>.Count;

    public static double ExpLimit => DoubleBits.ExpLimit;

    [MethodImpl(Hot.Inline)]
    public static implicit operator WideLane(double value) => new(Vector512.Create(value));

    [MethodImpl(Hot.Inline)]
    public static WideLane operator +(WideLane x, WideLane y) => new(x.v + y.v);

    [MethodImpl(Hot.Inline)]
    public static WideLane operator -(WideLane x, WideLane y) => new(x.v - y.v);

    [MethodImpl(Hot.Inline)]
    public static WideLane operator *(WideLane x, WideLane y) => new(x.v * y.v);

    [MethodImpl(Hot.Inline)]
    public static WideLane operator /(WideLane x, WideLane y) => new(x.v / y.v);

    [MethodImpl(Hot.Inline)]
    public static WideLane operator -(WideLane x) => new(-x.v);

    [MethodImpl(Hot.Inline)]
    public static WideLane Fma(WideLane x, WideLane y, WideLane z) => new(Vector512.MultiplyAddEstimate(x.v, y.v, z.v));

    [MethodImpl(Hot.Inline)]
    public static WideLane Accumulate(WideLane sum, WideLane x, WideLane y) => new(Vector512.MultiplyAddEstimate(x.v, y.v, sum.v));

    [MethodImpl(Hot.Inline)]
    public static WideLane Accumulate(WideLane sum, WideLane x) => new(sum.v + x.v);

    [MethodImpl(Hot.Inline)]
    public static WideLane Sqrt(WideLane x) => new(Vector512.Sqrt(x.v));

    [MethodImpl(Hot.Inline)]
    public static WideLane Min(WideLane x, WideLane y) => new(Vector512.MinNative(x.v, y.v));

    [MethodImpl(Hot.Inline)]
    public static WideLane Max(WideLane x, WideLane y) => new(Vector512.MaxNative(x.v, y.v));

    [MethodImpl(Hot.Inline)]
    public static WideLane IfLess(WideLane x, WideLane y, WideLane then, WideLane otherwise) =>
        new(Vector512.ConditionalSelect(Vector512.LessThan(x.v, y.v), then.v, otherwise.v));

    [MethodImpl(Hot.Inline)]
    public static WideLane IfEqual(WideLane x, WideLane y, WideLane then) =>
        new(Vector512.ConditionalSelect(Vector512.Equals(x.v, y.v), then.v, Vector512<double>.Zero));

    [MethodImpl(Hot.Inline)]
    public static bool AllLess(WideLane x, WideLane y) => Vector512.LessThanAll(x.v, y.v);

    [MethodImpl(Hot.Inline)]
    public static WideLane Round(WideLane x) => new(Vector512.Round(x.v));

    [MethodImpl(Hot.Inline)]
    public static WideLane Pow2(WideLane n) => new((n.v + Vector512.Create(DoubleBits.BiasedUnits)) << DoubleBits.Fraction);

    [MethodImpl(Hot.Inline)]
    public static WideLane Exponent(WideLane x) =>
        new(((x.v >>> DoubleBits.Fraction) | Vector512.Create(DoubleBits.Units)) - Vector512.Create(DoubleBits.BiasedUnits));

    [MethodImpl(Hot.Inline)]
    public static WideLane Load(double* source) => new(Vector512.Load(source));

    [MethodImpl(Hot.Inline)]
    public static void Store(double* target, WideLane value) => value.v.Store(target);

    [MethodImpl(Hot.Inline)]
    public static double Sum(WideLane value) => Vector512.Sum(value.v);
}
