using ILGPU;

namespace GpuGlmm.Kernels.Lanes;

/// <summary>The layout of an IEEE double, for moving whole numbers in and out of its exponent.</summary>
internal static class DoubleBits
{
    public const int Fraction = 52;
    public const int Bias = 1023;
    public const double ExpLimit = 700;

    /// <summary>2^52: a small whole number added to it lands in the low bits of the fraction.</summary>
    public const double Units = 1L << Fraction;

    /// <summary>The bits of <see cref="Units"/>.</summary>
    public const ulong UnitsBits = (ulong)(Bias + Fraction) << Fraction;

    public const double BiasedUnits = Units + Bias;

    /// <summary>Adding this to a number of either sign rounds it, and leaves it in the low bits as a two's complement.</summary>
    public const double Rounder = 1.5 * Units;

    /// <summary>A whole number of 32 bits that is held in a double. On a card an addition is cheaper than a conversion.</summary>
    public static int Whole(double x) => (int)Interop.FloatAsInt(x + Rounder);
}
