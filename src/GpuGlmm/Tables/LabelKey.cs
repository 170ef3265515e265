using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace GpuGlmm.Tables;

/// <summary>
/// What is left of a label without the ways in which exports and typists vary it. So 7, 007, 7.0, +7 and '7 have one key, and so have
/// S-01 and s1. But 1.1 and 1.10 differ, as do 1-11 and 11-1.
/// </summary>
/// <param name="ignoreCase">Whether upper and lower case are the same.</param>
internal sealed class LabelKey(bool ignoreCase)
{
    /// <summary>In shorter codes case is meant, as in the genotypes AA, Aa and aa.</summary>
    private const int FewestLetters = 3;

    private byte[] _key = new byte[64];

    /// <summary>Case is also meant in generated ids such as x7KqT, known by a capital after a small letter in a fifth of them.</summary>
    public static LabelKey For(ByteStrings labels)
    {
        const int Looked = 1000, Few = 10;
        int count = Math.Min(labels.Count, Looked), generated = 0;
        for (int code = 0; code < count; code++)
        {
            ReadOnlySpan<byte> label = labels.Bytes(code);
            bool small = false, capitalAfter = false;
            foreach (byte b in label)
            {
                capitalAfter |= small && char.IsAsciiLetterUpper((char)b);
                small = char.IsAsciiLetterLower((char)b) || (small && char.IsAsciiDigit((char)b));
            }
            generated += capitalAfter ? 1 : 0;
        }
        return new LabelKey(ignoreCase: generated < Few || 5 * generated < count);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool AreDigits(ReadOnlySpan<byte> text)
    {
        foreach (byte b in text)
        {
            if (!IsDigit(b))
                return false;
        }
        return true;
    }

    /// <summary>The key, which lasts until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<byte> Of(ReadOnlySpan<byte> label)
    {
        if (label is not [(byte)'0', ..] && AreDigits(label))
            return label;
        label = Ascii.IsValid(label) ? label : Plain(label);
        label = label.TrimStart("='\"#"u8).TrimEnd("'\"."u8);
        label = WholeNumber(label);
        if (_key.Length < label.Length)
            _key = new byte[2 * label.Length];
        bool upper = ignoreCase && label.Length >= FewestLetters;
        int length = 0;
        for (int i = 0; i < label.Length; i++)
        {
            byte b = label[i], before = length > 0 ? _key[length - 1] : default, after = i + 1 < label.Length ? label[i + 1] : default;
            bool idle = b switch
            {
                (byte)' ' or (byte)'\t' => !IsDigit(before) || !IsDigit(after),
                (byte)'-' or (byte)'_' => IsLetter(before) && (IsLetter(after) || IsDigit(after)),
                (byte)'0' => !IsDigit(before) && before is not ((byte)'.' or (byte)',') && IsDigit(after)
                    && label[i..].TrimStart("0123456789"u8) is var rest && (rest.IsEmpty || !IsLetter(rest[0])),
                _ => false,
            };
            if (!idle)
                _key[length++] = (upper || IsDigit(after)) && ignoreCase && char.IsAsciiLetterLower((char)b) ? (byte)(b - 32) : b;
        }
        return _key.AsSpan(0, length);
    }

    private static bool IsDigit(byte b) => char.IsAsciiDigit((char)b);

    private static bool IsLetter(byte b) => char.IsAsciiLetter((char)b) || b >= 0x80;

    /// <summary>The digits of a whole number that is written as +7, 7.00, 1e+05 or 1,234. Any other label is left as it is.</summary>
    private static ReadOnlySpan<byte> WholeNumber(ReadOnlySpan<byte> label)
    {
        ReadOnlySpan<byte> number = label is [(byte)'+', _, ..] ? label[1..] : label;
        int digits = number.Length - number.TrimStart("0123456789"u8).Length;
        ReadOnlySpan<byte> rest = number[digits..];
        if (digits == 0 || rest.IsEmpty)
            return digits == 0 ? label : number;
        if (digits <= 3 && number[0] != '0' && rest.Length % 4 == 0 && rest[0] is (byte)',' or (byte)' ' or (byte)'\''
            && rest.Count(rest[0]) == rest.Length / 4 && rest[^4] == rest[0] && AreDigits(rest[^3..]))
            return Encoding.UTF8.GetBytes(string.Concat(Encoding.UTF8.GetString(number).Split((char)rest[0])));
        if (rest is [(byte)'.' or (byte)',', .. var zeros] && !zeros.ContainsAnyExcept((byte)'0'))
            return number[..digits];
        return rest.Contains((byte)'+') && double.TryParse(number, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            && value < 1e15 && double.IsInteger(value)
            ? Encoding.UTF8.GetBytes(value.ToString("F0", CultureInfo.InvariantCulture))
            : label;
    }

    /// <summary>With full-width letters, unusual spaces, dashes and apostrophes as plain ones.</summary>
    private byte[] Plain(ReadOnlySpan<byte> label)
    {
        char[] letters = Encoding.UTF8.GetString(label).ToCharArray();
        foreach (ref char c in letters.AsSpan())
        {
            c = (int)c switch
            {
                >= 0xFF01 and <= 0xFF5E => (char)(c - 0xFEE0),
                >= 0x2010 and <= 0x2014 => '-',
                0x2019 => '\'',
                _ when char.IsWhiteSpace(c) => ' ',
                _ => ignoreCase && letters.Length >= FewestLetters ? char.ToUpperInvariant(c) : c,
            };
        }
        return Encoding.UTF8.GetBytes(letters);
    }
}
