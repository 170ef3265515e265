using System.Runtime.CompilerServices;

namespace GpuGlmm.Kernels.Lanes;

/// <summary>
/// exp and log from Chebyshev-fitted polynomials, so that every device computes the same thing and none needs a vendor library.
/// In double precision each has a relative error below 1e-15 over its stated range.
/// </summary>
internal static class LaneMath
{
    /// <summary>
    /// Half the range of a <see cref="Factor"/>. While one of u and v is within it, Factor(u) Factor(v) is exp(u + v), or else both are so
    /// extreme that no likelihood can tell them apart.
    /// </summary>
    public const double SafeExponent = FactorShare * DoubleBits.ExpLimit / 2;

    private const double Log2E = 1.4426950408889634;
    private const double Sqrt2 = 1.4142135623730951;

    // ln 2 in two parts. The first is short enough that its product with an exponent is exact, in single precision too.
    private const double Ln2High = 0.693145751953125;
    private const double Ln2Low = 1.4286068203094173e-6;

    /// <summary>The share of the exponent range that a <see cref="Factor"/> may use, so that two can be multiplied.</summary>
    private const double FactorShare = 3.0 / 7;

    /// <summary>exp x, for x up to the lane's limit; zero below minus that limit.</summary>
    [MethodImpl(Hot.Inline)]
    public static T Exp<T>(T x) where T : struct, ILane<T> => T.IfLess(x, -T.ExpLimit, 0, ClampedExp(x, T.ExpLimit));

    /// <summary>exp x for x ≤ 0; zero below <paramref name="least"/>, which must be within the lane's limit.</summary>
    [MethodImpl(Hot.Inline)]
    public static T ExpAbove<T>(T x, T least) where T : struct, ILane<T>
    {
        T rest = Reduce(T.Max(x, least), out T scale);
        return T.IfLess(x, least, 0, T.Fma(rest, scale, scale));
    }

    /// <summary>exp x with x held within ±300 (±36 in single precision): one factor of exp(η) = exp(u) exp(v).</summary>
    [MethodImpl(Hot.Inline)]
    public static T Factor<T>(T x) where T : struct, ILane<T> => ClampedExp(x, FactorShare * T.ExpLimit);

    /// <summary>Brings a product of two factors back into the range of one.</summary>
    [MethodImpl(Hot.Inline)]
    public static T Bound<T>(T product) where T : struct, ILane<T> =>
        T.Min(T.Max(product, IsDouble<T>() ? 1e-130 : 1e-16), IsDouble<T>() ? 1e130 : 1e16);

    /// <summary>A number whose product with any <see cref="Bound"/> factor is large, and yet finite.</summary>
    [MethodImpl(Hot.Inline)]
    public static T Vast<T>() where T : struct, ILane<T> => IsDouble<T>() ? 1e140 : 1e20;

    /// <summary>Whether a product of terms 1 + exp(η) is so far from overflow that none of its factors can have been clamped.</summary>
    [MethodImpl(Hot.Inline)]
    public static bool IsSafeProduct<T>(T product) where T : struct, ILane<T> => T.AllLess(product, IsDouble<T>() ? 1e120 : 1e15);

    /// <summary>Whether a probability, or a product of them, is so far from underflow that no factor in it can have been clamped.</summary>
    [MethodImpl(Hot.Inline)]
    public static bool IsSafeProbability<T>(T probability) where T : struct, ILane<T> =>
        T.AllLess(IsDouble<T>() ? 1e-120 : 1e-15, probability);

    /// <summary>
    /// 1 + e g, as a divisor for <see cref="OverPairs"/>. It is capped where its reciprocal stops mattering beside 1, so that a product of
    /// four cannot overflow.
    /// </summary>
    [MethodImpl(Hot.Inline)]
    public static T Divisor<T>(T e, T g) where T : struct, ILane<T> => Capped(T.Fma(e, g, 1));

    /// <summary>weight / (d0 d1) and weight / (d2 d3), with one division. Then weight / d0 is left × d1, and so on.</summary>
    [MethodImpl(Hot.Inline)]
    public static void OverPairs<T>(T weight, T d0, T d1, T d2, T d3, out T left, out T right) where T : struct, ILane<T>
    {
        T first = d0 * d1, second = d2 * d3, all = weight / (first * second);
        left = all * second;
        right = all * first;
    }

    /// <summary>weight / d for four values of d ≥ 1, with one division. Each is capped as a <see cref="Divisor"/> is.</summary>
    [MethodImpl(Hot.Inline)]
    public static void Reciprocals<T>(T weight, T d0, T d1, T d2, T d3, out T r0, out T r1, out T r2, out T r3) where T : struct, ILane<T>
    {
        d0 = Capped(d0);
        d1 = Capped(d1);
        d2 = Capped(d2);
        d3 = Capped(d3);
        OverPairs(weight, d0, d1, d2, d3, out T left, out T right);
        r0 = left * d1;
        r1 = left * d0;
        r2 = right * d3;
        r3 = right * d2;
    }

    /// <summary>1 - exp(-x) for x ≥ 0, accurate near zero.</summary>
    [MethodImpl(Hot.Inline)]
    public static T OneMinusExp<T>(T x) where T : struct, ILane<T>
    {
        ExpAndComplement(-x, out T complement);
        return complement;
    }

    /// <summary>exp x for x ≤ 0, and 1 - exp x, each accurate however small it is.</summary>
    [MethodImpl(Hot.Inline)]
    public static T ExpAndComplement<T>(T x, out T complement) where T : struct, ILane<T>
    {
        T rest = Reduce(T.Max(x, -T.ExpLimit), out T scale);
        complement = T.Fma(-rest, scale, 1 - scale);
        return T.IfLess(x, -T.ExpLimit, 0, T.Fma(rest, scale, scale));
    }

    /// <summary>log x, for a positive normal x below 2^1022. At zero it is finite, near the log of the smallest normal number.</summary>
    [MethodImpl(Hot.Inline)]
    public static T Log<T>(T x) where T : struct, ILane<T>
    {
        T n = T.Exponent(x * Sqrt2);
        T m = x * T.Pow2(-n);
        return ScaledLog(n, (m - 1) / (m + 1));
    }

    /// <summary>log(1 + x) for x above -1, accurate near zero.</summary>
    [MethodImpl(Hot.Inline)]
    public static T Log1P<T>(T x) where T : struct, ILane<T>
    {
        T excess = Excess(x, out T n);
        return ScaledLog(n, excess / (excess + 2));
    }

    /// <summary>log(1 + x) and 1 / (1 + x), with one division.</summary>
    [MethodImpl(Hot.Inline)]
    public static T Log1P<T>(T x, out T inverse) where T : struct, ILane<T>
    {
        T excess = Excess(x, out T n), both = 1 / ((excess + 2) * (1 + x));
        inverse = both * (excess + 2);
        return ScaledLog(n, excess * (1 + x) * both);
    }

    [MethodImpl(Hot.Inline)]
    public static T Abs<T>(T x) where T : struct, ILane<T> => T.Max(x, -x);

    /// <summary>Writes 1 + x as 2^n (1 + the result), without rounding 1 + x on the way.</summary>
    [MethodImpl(Hot.Inline)]
    private static T Excess<T>(T x, out T n) where T : struct, ILane<T>
    {
        n = T.Exponent(T.Fma(x, Sqrt2, Sqrt2));
        T scale = T.Pow2(-n);
        return T.Fma(x, scale, scale - 1);
    }

    /// <summary>log(2^n m) for m within a factor of sqrt 2 of 1, given f = (m - 1) / (m + 1).</summary>
    [MethodImpl(Hot.Inline)]
    private static T ScaledLog<T>(T n, T f) where T : struct, ILane<T>
    {
        // The polynomial in f² is taken in pairs of terms, which a processor works on at once.
        T s = f * f, square = s * s;
        T high = T.Fma(T.Fma(0.14619343453512615, s, 0.15331487235865734), square, T.Fma(0.18182896183483085, s, 0.2222221103781659));
        T p = T.Fma(high, square, T.Fma(0.28571428626570206, s, 0.3999999999989819));
        return T.Fma(n, Ln2High, T.Fma(f, T.Fma(p, square, T.Fma(0.666666666666667, s, 2)), n * Ln2Low));
    }

    [MethodImpl(Hot.Inline)]
    private static T Capped<T>(T divisor) where T : struct, ILane<T> => T.Min(divisor, IsDouble<T>() ? 1e60 : 1e8);

    [MethodImpl(Hot.Inline)]
    private static bool IsDouble<T>() where T : struct, ILane<T> => T.ExpLimit == DoubleBits.ExpLimit;

    [MethodImpl(Hot.Inline)]
    private static T ClampedExp<T>(T x, double limit) where T : struct, ILane<T>
    {
        T rest = Reduce(T.Min(T.Max(x, -limit), limit), out T scale);
        return T.Fma(rest, scale, scale);
    }

    /// <summary>Writes exp x as scale × (1 + the result), where the scale is a power of 2.</summary>
    [MethodImpl(Hot.Inline)]
    private static T Reduce<T>(T x, out T scale) where T : struct, ILane<T>
    {
        T n = T.Round(x * Log2E);
        scale = T.Pow2(n);
        return SmallExpM1(T.Fma(n, -Ln2Low, T.Fma(n, -Ln2High, x)));
    }

    /// <summary>exp r - 1 for |r| ≤ ln 2 / 2.</summary>
    [MethodImpl(Hot.Inline)]
    private static T SmallExpM1<T>(T r) where T : struct, ILane<T>
    {
        // The odd and the even powers are two chains, which a processor works on at once.
        T square = r * r;
        T odd = T.Fma(2.5100472505694996e-08, square, 2.7557268276905696e-06);
        T even = T.Fma(2.7620201591031547e-07, square, 2.4801521057868204e-05);
        odd = T.Fma(odd, square, 0.00019841269863171557);
        even = T.Fma(even, square, 0.0013888888917367081);
        odd = T.Fma(odd, square, 0.008333333333330039);
        even = T.Fma(even, square, 0.041666666666623824);
        odd = T.Fma(odd, square, 0.16666666666666669);
        even = T.Fma(even, square, 0.5000000000000001);
        return T.Fma(T.Fma(odd, r, even), square, r);
    }
}
