using System.Globalization;

namespace GpuGlmm.Formulas;

/// <summary>Rounding with R's results. A tie goes to the even digit.</summary>
internal static class Rounding
{
    /// <summary>A double this large has no fraction left to round.</summary>
    private const double Whole = 1e15;

    /// <summary>Enough digits of a double's exact expansion to tell a tie from a near miss.</summary>
    private const string ExactDigits = "E60";

    /// <summary>Of the decimals on either side, the one whose double is nearer. The double 0.15 is a little low, and gives 0.1.</summary>
    public static double ToDecimals(double x, double decimals)
    {
        double scale = Math.Pow(10, Math.Floor(decimals + 0.5)), size = Math.Abs(x), scaled = size * scale;
        if (!(scaled < Whole) || scale == 1)
            return scale == 1 ? Math.Round(x) : double.IsNaN(decimals) ? decimals : x;
        double below = Unscale(Math.Floor(scaled), scale), above = Unscale(Math.Ceiling(scaled), scale);
        bool down = size - below < above - size || (size - below == above - size && double.IsEvenInteger(Math.Floor(scaled)));
        return Math.CopySign(down ? below : above, x);
    }

    public static double ToDigits(double x, double digits)
    {
        double decimals = Math.Max(1, Math.Round(digits)) - 1 - Math.Floor(Math.Log10(Math.Abs(x)));
        double power = Math.Pow(10, Math.Abs(decimals));
        return double.IsInfinity(power) ? x : decimals > 0 ? Math.Round(x * power) / power : Math.Round(x / power) * power;
    }

    /// <summary>The text of C's %g: at most so many significant digits, with an exponent below 0.0001 or beyond those digits.</summary>
    public static string Spell(double x, int digits)
    {
        if (double.IsInfinity(x))
            return x > 0 ? "Inf" : "-Inf";

        // .NET rounds a tie away from zero, so one that should go down is moved just below itself.
        double size = Math.Abs(x);
        string exact = size.ToString(ExactDigits, CultureInfo.InvariantCulture).Split('E')[0].Replace(".", "");
        if (exact[digits..].TrimEnd('0') == "5" && int.IsEvenInteger(exact[digits - 1] - '0'))
            size = Math.BitDecrement(size);
        return (x < 0 ? "-" : "") + size.ToString($"g{digits}", CultureInfo.InvariantCulture);
    }

    // 0.01 has no exact double, but 100 has.
    private static double Unscale(double whole, double scale) => scale > 1 ? whole / scale : whole == 0 ? 0 : whole * Math.Round(1 / scale);
}
