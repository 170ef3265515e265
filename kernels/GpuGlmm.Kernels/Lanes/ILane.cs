namespace GpuGlmm.Kernels.Lanes;

/// <summary>What a kernel computes with: one number on a GPU thread, a SIMD vector on the CPU.</summary>
internal interface ILane<T> where T : struct, ILane<T>
{
    /// <summary>The largest x for which exp(x) and exp(-x) are normal numbers, rounded down.</summary>
    static abstract double ExpLimit { get; }

    static abstract implicit operator T(double value);

    static abstract T operator +(T x, T y);

    static abstract T operator -(T x, T y);

    static abstract T operator *(T x, T y);

    static abstract T operator /(T x, T y);

    static abstract T operator -(T x);

    /// <summary>x y + z, fused where the hardware does that.</summary>
    static abstract T Fma(T x, T y, T z);

    /// <summary>sum + x y, for a sum over rows in a kernel that may run in single precision: the sum stays in double.</summary>
    static abstract T Accumulate(T sum, T x, T y);

    /// <summary>sum + x, likewise.</summary>
    static abstract T Accumulate(T sum, T x);

    static abstract T Sqrt(T x);

    static abstract T Min(T x, T y);

    static abstract T Max(T x, T y);

    /// <summary>x &lt; y ? then : otherwise.</summary>
    static abstract T IfLess(T x, T y, T then, T otherwise);

    /// <summary>x = y ? then : 0.</summary>
    static abstract T IfEqual(T x, T y, T then);

    /// <summary>Whether every element of x is below y. False for NaN.</summary>
    static abstract bool AllLess(T x, T y);

    /// <summary>A nearest whole number, for |x| up to 1,024.</summary>
    static abstract T Round(T x);

    /// <summary>2^n, for a whole n in the range of normal numbers.</summary>
    static abstract T Pow2(T n);

    /// <summary>floor(log2 x), for a positive normal x.</summary>
    static abstract T Exponent(T x);
}

/// <summary>A lane of consecutive numbers in host memory.</summary>
internal unsafe interface IVectorLane<T> : ILane<T> where T : struct, IVectorLane<T>
{
    static abstract int Width { get; }

    static abstract T Load(double* source);

    static abstract void Store(double* target, T value);

    static abstract double Sum(T value);
}

/// <summary>A lane of one number on a device, where sums are kept in doubles whatever the precision of the arithmetic.</summary>
internal interface IScalarLane<T> : ILane<T> where T : struct, IScalarLane<T>
{
    static abstract bool IsSingle { get; }

    static abstract double Widen(T value);

    static abstract T FromSingle(float value);

    static abstract float ToSingle(T value);
}
