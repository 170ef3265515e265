using System.Numerics;
using System.Runtime.CompilerServices;

namespace GpuGlmm.Kernels.Lanes;

/// <summary>The runtime's default vector: four doubles with AVX2, two on Arm.</summary>
[method: MethodImpl(Hot.Inline)]
internal readonly unsafe struct NativeLane(Vector<double> value) : IVectorLane<NativeLane>
{
    private readonly Vector<double> v = value;

    public static int Width => Vector<double>.Count;

    public static double ExpLimit => DoubleBits.ExpLimit;

    [MethodImpl(Hot.Inline)]
    public static implicit operator NativeLane(double value) => new(Vector.Create(value));

    [MethodImpl(Hot.Inline)]
    public static NativeLane operator +(NativeLane x, NativeLane y) => new(x.v + y.v);

    [MethodImpl(Hot.Inline)]
    public static NativeLane operator -(NativeLane x, NativeLane y) => new(x.v - y.v);

    [MethodImpl(Hot.Inline)]
    public static NativeLane operator *(NativeLane x, NativeLane y) => new(x.v * y.v);

    [MethodImpl(Hot.Inline)]
    public static NativeLane operator /(NativeLane x, NativeLane y) => new(x.v / y.v);

    [MethodImpl(Hot.Inline)]
    public static NativeLane operator -(NativeLane x) => new(-x.v);

    [MethodImpl(Hot.Inline)]
    public static NativeLane Fma(NativeLane x, NativeLane y, NativeLane z) => new(Vector.MultiplyAddEstimate(x.v, y.v, z.v));

    [MethodImpl(Hot.Inline)]
    public static NativeLane Accumulate(NativeLane sum, NativeLane x, NativeLane y) => new(Vector.MultiplyAddEstimate(x.v, y.v, sum.v));

    [MethodImpl(Hot.Inline)]
    public static NativeLane Accumulate(NativeLane sum, NativeLane x) => new(sum.v + x.v);

    [MethodImpl(Hot.Inline)]
    public static NativeLane Sqrt(NativeLane x) => new(Vector.SquareRoot(x.v));

    [MethodImpl(Hot.Inline)]
    public static NativeLane Min(NativeLane x, NativeLane y) => new(Vector.MinNative(x.v, y.v));

    [MethodImpl(Hot.Inline)]
    public static NativeLane Max(NativeLane x, NativeLane y) => new(Vector.MaxNative(x.v, y.v));

    [MethodImpl(Hot.Inline)]
    public static NativeLane IfLess(NativeLane x, NativeLane y, NativeLane then, NativeLane otherwise) =>
        new(Vector.ConditionalSelect(Vector.LessThan(x.v, y.v), then.v, otherwise.v));

    [MethodImpl(Hot.Inline)]
    public static NativeLane IfEqual(NativeLane x, NativeLane y, NativeLane then) =>
        new(Vector.ConditionalSelect(Vector.Equals(x.v, y.v), then.v, Vector<double>.Zero));

    [MethodImpl(Hot.Inline)]
    public static bool AllLess(NativeLane x, NativeLane y) => Vector.LessThanAll(x.v, y.v);

    [MethodImpl(Hot.Inline)]
    public static NativeLane Round(NativeLane x) => new(Vector.Round(x.v));

    [MethodImpl(Hot.Inline)]
    public static NativeLane Pow2(NativeLane n) => new((n.v + Vector.Create(DoubleBits.BiasedUnits)) << DoubleBits.Fraction);

    [MethodImpl(Hot.Inline)]
    public static NativeLane Exponent(NativeLane x) =>
        new(((x.v >>> DoubleBits.Fraction) | Vector.Create(DoubleBits.Units)) - Vector.Create(DoubleBits.BiasedUnits));

    [MethodImpl(Hot.Inline)]
    public static NativeLane Load(double* source) => new(Vector.Load(source));

    [MethodImpl(Hot.Inline)]
    public static void Store(double* target, NativeLane value) => value.v.Store(target);

    [MethodImpl(Hot.Inline)]
    public static double Sum(NativeLane value) => Vector.Sum(value.v);
}
