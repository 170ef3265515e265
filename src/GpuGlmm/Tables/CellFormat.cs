using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text;

namespace GpuGlmm.Tables;

/// <summary>What the choice of a decimal mark rests on.</summary>
internal enum MarkBasis
{
    /// <summary>The user stated it, or the source has typed numbers.</summary>
    Known,

    /// <summary>Some cell in the first rows can be read in no other way.</summary>
    Shown,

    /// <summary>It is the usual one with this delimiter.</summary>
    Guessed,
}

/// <summary>How a file spells numbers and missing values. Nothing here depends on the machine's locale.</summary>
/// <param name="mark">The decimal mark.</param>
/// <param name="options">With a stated decimal mark, the other mark in 1,234 is known to separate thousands.</param>
/// <param name="basis">How sure the mark is.</param>
internal sealed class CellFormat(char mark, ReadOptions options, MarkBasis basis = MarkBasis.Known)
{
    private const int LongestNumber = 1100;

    private readonly double[] _missingNumbers = options.MissingValues is { Count: > 0 } texts ? NumbersAmong(texts) : [];

    public byte Mark { get; } = (byte)mark;

    public MarkBasis MarkBasis { get; } = basis;

    /// <summary>False when a number such as -99 stands for a missing value, so that every cell must be looked up first.</summary>
    public bool NumbersArePresent { get; } = options.MissingValues is null;

    public bool HasMissingNumbers => _missingNumbers.Length > 0;

    private static ReadOnlySpan<double> PowersOfTen =>
        [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

    /// <summary>
    /// Reads a plain decimal of up to 15 digits at <paramref name="start"/>, and returns where it ends, or -1. The digits and the power
    /// of ten are both exact doubles, so their quotient is correctly rounded (Clinger's fast path).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int ScanDecimal(ReadOnlySpan<byte> text, int start, byte mark, out double value)
    {
        int negative = text[start] == '-' ? 1 : 0;
        int at = start + negative, decimals = 0;
        long digits = 0;
        uint digit;
        for (; (uint)at < (uint)text.Length && (digit = (uint)(text[at] - '0')) <= 9; at++)
            digits = digits * 10 + digit;
        int count = at - start - negative;
        if ((uint)at < (uint)text.Length && text[at] == mark)
        {
            int first = ++at;
            for (; (uint)at < (uint)text.Length && (digit = (uint)(text[at] - '0')) <= 9; at++)
                digits = digits * 10 + digit;
            decimals = at - first;
        }
        value = 0;
        if ((uint)(count + decimals - 1) >= 15)
            return -1;
        value = digits * (1 - 2 * negative) / PowersOfTen[decimals];
        return at;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsMissing(ReadOnlySpan<byte> cell) =>
        cell.IsEmpty || (NumbersArePresent ? MissingCodes.Contains(cell) : IsStatedCode(cell));

    /// <summary>Whether a stored number is one of the user's codes for a missing value. A float is compared in its own precision.</summary>
    public bool IsMissingNumber<T>(T value) where T : INumber<T>
    {
        double number = double.CreateTruncating(value);
        foreach (double code in _missingNumbers)
        {
            if (number == (value is float ? (float)code : code))
                return true;
        }
        return false;
    }

    /// <summary>Reads a trimmed cell as a number, or as NaN if it is missing. False for anything else.</summary>
    public bool TryRead(ReadOnlySpan<byte> cell, out double value)
    {
        value = double.NaN;
        if (IsMissing(cell) || ScanDecimal(cell, 0, Mark, out value) == cell.Length)
            return true;
        if (cell.Length > LongestNumber)
            return false;
        if (Mark == '.' && double.TryParse(cell, NumberStyles.Float, NumberFormatInfo.InvariantInfo, out value))
            return !double.IsNaN(value);
        return TryReadUnusual(TextDecoding.Lenient(cell), out value);
    }

    /// <summary>The code -99 is also meant where an export has written it as -99.00.</summary>
    private bool IsStatedCode(ReadOnlySpan<byte> cell) => options.MissingValues!.Contains(Encoding.UTF8.GetString(cell))
        || (_missingNumbers.Length > 0 && cell.Contains(Mark) && ScanDecimal(cell, 0, Mark, out double value) == cell.Length
            && Array.IndexOf(_missingNumbers, value) >= 0);

    private static double[] NumbersAmong(IEnumerable<string> texts) =>
        [.. texts.Select(text => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double x) ? x : double.NaN)
            .Where(double.IsFinite)];

    /// <summary>Decimal commas, typographic signs, full-width digits, Inf, and separators of thousands.</summary>
    private bool TryReadUnusual(string cell, out double value)
    {
        value = double.NaN;
        char[] letters = cell.Trim().ToCharArray();
        if (letters.Length == 0)
            return true;
        for (int i = 0; i < letters.Length; i++)
        {
            letters[i] = (int)letters[i] switch
            {
                0x2212 or 0x2013 => '-',
                0xA0 or 0x2009 or 0x202F => ' ',
                0x2019 => '\'',
                >= 0xFF0B and <= 0xFF19 and var wide => (char)(wide - 0xFEE0),
                _ => letters[i],
            };
        }
        string text = new(letters);
        if (text.TrimStart('+', '-') is "Inf" or "inf" or "INF" or "Infinity" or "∞")
        {
            value = text[0] == '-' ? double.NegativeInfinity : double.PositiveInfinity;
            return true;
        }
        return WithoutThousands(text) is { } plain
            && double.TryParse(plain.Replace((char)Mark, '.'), NumberStyles.Float, NumberFormatInfo.InvariantInfo, out value)
            && !double.IsNaN(value);
    }

    private string? WithoutThousands(string text)
    {
        char other = Mark == '.' ? ',' : '.';
        int first = text.AsSpan().IndexOfAny(other, ' ', '\'');
        if (first < 0)
            return text;
        int point = text.IndexOf((char)Mark, StringComparison.Ordinal);
        string whole = point < 0 ? text : text[..point], fraction = text[whole.Length..];
        string[] groups = whole.TrimStart('-', '+').Split(text[first]);
        bool grouped = groups is [[>= '1' and <= '9', ..] and { Length: <= 3 }, _, ..] && groups.Skip(1).All(g => g.Length == 3);
        bool ambiguous = text[first] == other && groups.Length == 2 && point < 0 && options.DecimalMark is null;
        return grouped && !ambiguous && !fraction.Contains(other, StringComparison.Ordinal)
            ? whole.Replace(text[first].ToString(), "", StringComparison.Ordinal) + fraction
            : null;
    }
}
