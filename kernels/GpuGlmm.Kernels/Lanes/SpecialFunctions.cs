using System.Runtime.CompilerServices;

namespace GpuGlmm.Kernels.Lanes;

/// <summary>The normal tail and the gamma function on lanes, in forms that leave their large parts to the caller's algebra.</summary>
internal static class SpecialFunctions
{
    /// <summary>log sqrt(2π).</summary>
    public const double LogRoot2Pi = 0.9189385332046728;

    /// <summary>Stirling's series is summed from here up; smaller arguments are shifted by this much first.</summary>
    private const int Shift = 12;

    /// <summary>From here up, the error of the series and of its slope is below 1e-7.</summary>
    private const int SingleSeries = 3;

    /// <summary>Mills's ratio (1 - Φ(x)) / φ(x) for x ≥ 0, with a relative error below 1e-14.</summary>
    [MethodImpl(Hot.Inline)]
    public static T MillsRatio<T>(T x) where T : struct, ILane<T>
    {
        // Far out the ratio is 1 / x. The fraction is evaluated only where its terms cannot overflow.
        T held = T.Min(x, T.ExpLimit < DoubleBits.ExpLimit ? 1e3 : 1e20);
        return MillsFraction(held, out T denominator) / denominator * T.IfLess(held, x, held / x, 1);
    }

    /// <summary>The numerator and denominator of Mills's ratio: a least-squares fit over the half line, with positive terms.</summary>
    [MethodImpl(Hot.Inline)]
    public static T MillsFraction<T>(T x, out T denominator) where T : struct, ILane<T>
    {
        T p = T.Fma(4.907144497077638e-06, x, 0.0001246271630297688);
        p = T.Fma(p, x, 0.0015652417185165926);
        p = T.Fma(p, x, 0.012526734010797853);
        p = T.Fma(p, x, 0.06973798959009583);
        p = T.Fma(p, x, 0.2787802634600467);
        p = T.Fma(p, x, 0.7995637456668111);
        p = T.Fma(p, x, 1.5914760749995733);
        p = T.Fma(p, x, 2.01177737752775);
        T q = T.Fma(4.907144497077638e-06, x, 0.0001246271630297654);
        q = T.Fma(q, x, 0.0015701488630153423);
        q = T.Fma(q, x, 0.012651361173544077);
        q = T.Fma(q, x, 0.07129341704372569);
        q = T.Fma(q, x, 0.29105774192369954);
        q = T.Fma(q, x, 0.8662203640631416);
        q = T.Fma(q, x, 1.8464481800213486);
        q = T.Fma(q, x, 2.6871712176348357);
        q = T.Fma(q, x, 2.4030506701046663);
        denominator = T.Fma(q, x, 1);
        return T.Fma(p, x, 1.2533141373154997);
    }

    /// <summary>δ(x) = log Γ(x) - (x - ½) log x + x - log sqrt(2π) for x above 0, with an absolute error below 1e-13.</summary>
    /// <param name="x">The argument.</param>
    /// <param name="slope">δ'(x) = ψ(x) - log x + 1 / (2x).</param>
    [MethodImpl(Hot.Loop)]
    public static T StirlingError<T>(T x, out T slope) where T : struct, ILane<T>
    {
        // In single precision the series suffices sooner, and it is free of the cancellation that the shift brings.
        T from = T.ExpLimit == DoubleBits.ExpLimit ? Shift : SingleSeries;
        T r = 1 / T.IfLess(x, from, x + Shift, x), s = r * r;
        T series = r * T.Fma(s, T.Fma(s, T.Fma(s, T.Fma(s, 1.0 / 1188, -1.0 / 1680), 1.0 / 1260), -1.0 / 360), 1.0 / 12);
        slope = s * T.Fma(s, T.Fma(s, T.Fma(s, T.Fma(s, -1.0 / 132, 1.0 / 240), -1.0 / 252), 1.0 / 120), -1.0 / 12);

        // Γ(x + 12) = Γ(x) x (x + 1) ... (x + 11). Factors from opposite ends pair off as u + i (11 - i), with u = x (x + 11).
        T small = T.Min(x, Shift), u = small * (small + (Shift - 1)), inverse = 1 / small;
        T first = u * (u + 10), second = (u + 18) * (u + 24), third = (u + 28) * (u + 30), overRising = 1 / (first * second * third);
        T halfDerivative = T.Fma(u + 5, second * third, first * T.Fma(u + 21, third, (u + 29) * second));
        T top = small + Shift, log = LaneMath.Log(top * inverse), fourth = top * top * (top * top);
        T reciprocals = halfDerivative * overRising * T.Fma(small, 4, 2 * (Shift - 1));
        slope += T.IfLess(x, from, T.Fma(inverse - r, 0.5, log) - reciprocals, 0);
        return series + T.IfLess(x, from, T.Fma(small - 0.5, log, LaneMath.Log(fourth * fourth * (fourth * overRising)) - Shift), 0);
    }
}
