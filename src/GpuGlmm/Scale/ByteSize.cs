using System.Globalization;
using GpuGlmm.Tables;

namespace GpuGlmm.Scale;

/// <summary>Sizes as people write them. GB is 10⁹ bytes; GiB, and a bare G as in Slurm, are 2³⁰.</summary>
internal static class ByteSize
{
    private const string Prefixes = "KMGT";

    public static long Parse(string text)
    {
        string size = text.Trim().ToUpperInvariant(), number = size.TrimEnd([.. Prefixes, 'I', 'B']), unit = size[number.Length..];
        int power = unit.Length == 0 ? 0 : Prefixes.IndexOf(unit[0], StringComparison.Ordinal) + 1;
        double scale = unit is "" or "B" ? 1
            : power == 0 ? double.NaN
            : unit[1..] switch { "B" => Math.Pow(1000, power), "" or "IB" => Math.Pow(1024, power), _ => double.NaN };
        return double.TryParse(number, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            && value * scale is >= 1 and < 1e18
            ? (long)(value * scale)
            : throw new GlmmException($"{OptionName.Memory} takes a size such as 500MB, 2GB or 1.5GiB, not {SafeText.Quote(text)}.");
    }

    public static string Spell(double bytes) => bytes switch
    {
        < 1e4 => FormattableString.Invariant($"{bytes:F0} bytes"),
        < 1e6 => FormattableString.Invariant($"{bytes / 1e3:F0} KB"),
        < 1e9 => FormattableString.Invariant($"{bytes / 1e6:F0} MB"),
        _ => FormattableString.Invariant($"{bytes / 1e9:0.##} GB"),
    };
}
