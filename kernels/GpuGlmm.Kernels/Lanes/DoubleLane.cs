using ILGPU;

namespace GpuGlmm.Kernels.Lanes;

/// <summary>One double on a device thread.</summary>
internal readonly struct DoubleLane(double value) : IScalarLane<DoubleLane>
{
    private readonly double v = value;

    public static double ExpLimit => DoubleBits.ExpLimit;

    public static bool IsSingle => false;

    public static implicit operator DoubleLane(double value) => new(value);

    public static DoubleLane operator +(DoubleLane x, DoubleLane y) => new(x.v + y.v);

    public static DoubleLane operator -(DoubleLane x, DoubleLane y) => new(x.v - y.v);

    public static DoubleLane operator *(DoubleLane x, DoubleLane y) => new(x.v * y.v);

    public static DoubleLane operator /(DoubleLane x, DoubleLane y) => new(x.v / y.v);

    public static DoubleLane operator -(DoubleLane x) => new(-x.v);

    public static DoubleLane Fma(DoubleLane x, DoubleLane y, DoubleLane z) => new(x.v * y.v + z.v);

    public static DoubleLane Accumulate(DoubleLane sum, DoubleLane x, DoubleLane y) => Fma(x, y, sum);

    public static DoubleLane Accumulate(DoubleLane sum, DoubleLane x) => sum + x;

    public static DoubleLane Sqrt(DoubleLane x) => new(Math.Sqrt(x.v));

    public static DoubleLane Min(DoubleLane x, DoubleLane y) => new(x.v < y.v ? x.v : y.v);

    public static DoubleLane Max(DoubleLane x, DoubleLane y) => new(x.v > y.v ? x.v : y.v);

    public static DoubleLane IfLess(DoubleLane x, DoubleLane y, DoubleLane then, DoubleLane otherwise) =>
        new(x.v < y.v ? then.v : otherwise.v);

    public static DoubleLane IfEqual(DoubleLane x, DoubleLane y, DoubleLane then) => new(x.v == y.v ? then.v : 0);

    public static bool AllLess(DoubleLane x, DoubleLane y) => x.v < y.v;

    public static DoubleLane Round(DoubleLane x) => new(x.v + DoubleBits.Rounder - DoubleBits.Rounder);

    public static DoubleLane Pow2(DoubleLane n) =>
        new(Interop.IntAsFloat(Interop.FloatAsInt(n.v + DoubleBits.BiasedUnits) << DoubleBits.Fraction));

    public static DoubleLane Exponent(DoubleLane x) =>
        new(Interop.IntAsFloat(Interop.FloatAsInt(x.v) >> DoubleBits.Fraction | DoubleBits.UnitsBits) - DoubleBits.BiasedUnits);

    public static double Widen(DoubleLane value) => value.v;

    public static DoubleLane FromSingle(float value) => new(value);

    public static float ToSingle(DoubleLane value) => (float)value.v;
}
