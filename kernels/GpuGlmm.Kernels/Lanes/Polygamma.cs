using System.Runtime.CompilerServices;

namespace GpuGlmm.Kernels.Lanes;

/// <summary>
/// The derivatives of log Γ, each scaled by a power of x and less its leading term. So they are bounded for all x above zero, and the
/// large parts can cancel in the caller's algebra.
/// </summary>
internal static class Polygamma
{
    /// <summary>The asymptotic series are summed from here up; smaller arguments are shifted by this much first.</summary>
    private const int Shift = 12;

    /// <summary>x ψ(x) - x log x, which rises from -1 to -½.</summary>
    [MethodImpl(Hot.Inline)]
    public static T First<T>(T x) where T : struct, ILane<T>
    {
        SpecialFunctions.StirlingError(x, out T slope);
        return x * slope - 0.5;
    }

    /// <summary>x² ψ'(x) - x, which falls from 1 to ½; and x³ ψ''(x) + x, which rises from -2 to -1.</summary>
    [MethodImpl(Hot.Loop)]
    public static void SecondAndThird<T>(T x, out T second, out T third) where T : struct, ILane<T>
    {
        T squares = 0, cubes = 0;
        for (int i = 0; i < Shift; i++)
        {
            T ratio = x / (x + i);
            squares = T.Fma(ratio, ratio, squares);
            cubes = T.Fma(ratio * ratio, ratio, cubes);
        }

        T r = 1 / T.IfLess(x, Shift, x + Shift, x);
        T s = r * r, t = x * r;
        second = T.Fma(r, T.Fma(s, T.Fma(s, T.Fma(s, T.Fma(s, 5.0 / 66, -1.0 / 30), 1.0 / 42), -1.0 / 30), 1.0 / 6), 0.5);
        third = T.Fma(r, T.Fma(s, T.Fma(s, T.Fma(s, T.Fma(s, -5.0 / 6, 3.0 / 10), -1.0 / 6), 1.0 / 6), -0.5), -1);
        second = T.IfLess(x, Shift, squares + x * (t - 1) + t * t * second, second);
        third = T.IfLess(x, Shift, x * (1 - t * t) - 2 * cubes + t * t * t * third, third);
    }
}
