using ILGPU;

namespace GpuGlmm.Kernels.Lanes;

/// <summary>
/// One float on a device thread, for the row terms of mixed precision. Each number also has a double form, which only sums and stores
/// read: a sum that is loaded, added to and stored is never rounded to a float. The compiler drops whichever form is not read.
/// </summary>
internal readonly struct SingleLane : IScalarLane<SingleLane>
{
    private readonly double wide;
    private readonly float v;

    private SingleLane(float value) => (wide, v) = (value, value);

    private SingleLane(double value) => (wide, v) = (value, (float)value);

    public static double ExpLimit => 85;

    public static bool IsSingle => true;

    public static implicit operator SingleLane(double value) => new(value);

    public static SingleLane operator +(SingleLane x, SingleLane y) => new(x.v + y.v);

    public static SingleLane operator -(SingleLane x, SingleLane y) => new(x.v - y.v);

    public static SingleLane operator *(SingleLane x, SingleLane y) => new(x.v * y.v);

    public static SingleLane operator /(SingleLane x, SingleLane y) => new(x.v / y.v);

    public static SingleLane operator -(SingleLane x) => new(-x.v);

    public static SingleLane Fma(SingleLane x, SingleLane y, SingleLane z) => new(x.v * y.v + z.v);

    public static SingleLane Accumulate(SingleLane sum, SingleLane x, SingleLane y) => new(sum.wide + (float)(x.v * y.v));

    public static SingleLane Accumulate(SingleLane sum, SingleLane x) => new(sum.wide + x.wide);

    public static SingleLane Sqrt(SingleLane x) => new(MathF.Sqrt(x.v));

    public static SingleLane Min(SingleLane x, SingleLane y) => new(x.v < y.v ? x.v : y.v);

    public static SingleLane Max(SingleLane x, SingleLane y) => new(x.v > y.v ? x.v : y.v);

    public static SingleLane IfLess(SingleLane x, SingleLane y, SingleLane then, SingleLane otherwise) =>
        new(x.v < y.v ? then.v : otherwise.v);

    public static SingleLane IfEqual(SingleLane x, SingleLane y, SingleLane then) => new(x.v == y.v ? then.v : 0);

    public static bool AllLess(SingleLane x, SingleLane y) => x.v < y.v;

    public static SingleLane Round(SingleLane x) => new((float)((int)(x.v + 1024.5f) - 1024));

    public static SingleLane Pow2(SingleLane n) => new(Interop.IntAsFloat((uint)((int)n.v + 127) << 23));

    public static SingleLane Exponent(SingleLane x) => new((float)((int)(Interop.FloatAsInt(x.v) >> 23) - 127));

    public static double Widen(SingleLane value) => value.wide;

    public static SingleLane FromSingle(float value) => new(value);

    public static float ToSingle(SingleLane value) => value.v;
}
