using System.Buffers;
using System.Text;
using System.Text.Unicode;

namespace GpuGlmm.Tables;

/// <summary>Turns the bytes of a cell into text: UTF-8, or else Windows-1252 where that gives a plausible Western word.</summary>
internal static class TextDecoding
{
    public static string Lenient(ReadOnlySpan<byte> bytes)
    {
        if (Utf8.IsValid(bytes))
            return Encoding.UTF8.GetString(bytes);
        var text = new StringBuilder();
        var western = Named("windows-1252");
        for (int length; !bytes.IsEmpty; bytes = bytes[length..])
        {
            bool valid = Rune.DecodeFromUtf8(bytes, out _, out length) == OperationStatus.Done;
            text.Append((valid ? Encoding.UTF8 : western).GetString(bytes[..length]));
        }
        return text.ToString();
    }

    /// <summary>The text, trimmed and with accents composed, or null if its encoding cannot be told.</summary>
    public static string? Clean(ReadOnlySpan<byte> bytes)
    {
        if (!Utf8.IsValid(bytes) && !LooksWestern(bytes))
            return null;
        return Accents.Compose(Lenient(bytes).Trim().Trim('\0', (char)0xFEFF, (char)0x200B));
    }

    public static GlmmException UnknownEncoding(string place) => new(
        $"The text at {place} is not UTF-8, and its code page cannot be told. " +
        $"Save the file as UTF-8, or name its encoding ({OptionName.Encoding}), such as windows-1251, gbk or shift_jis.");

    public static Encoding Named(string name)
    {
        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(name)
                ?? (name.StartsWith("cp", StringComparison.OrdinalIgnoreCase) && ushort.TryParse(name.AsSpan(2), out ushort page)
                    ? CodePagesEncodingProvider.Instance.GetEncoding(page)
                    : null)
                ?? Encoding.GetEncoding(name.Equals("utf8", StringComparison.OrdinalIgnoreCase) ? "utf-8" : name);
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException)
        {
            throw new GlmmException($"There is no encoding {SafeText.Quote(name)}. Examples are utf-8, windows-1250 and shift_jis.", e);
        }
    }

    /// <summary>Western words have a few accented letters among plain ones; other scripts have runs of high bytes.</summary>
    private static bool LooksWestern(ReadOnlySpan<byte> bytes)
    {
        int run = 0, high = 0;
        foreach (byte b in bytes)
        {
            (run, high) = b < 0x80 ? (0, high) : (run + 1, high + 1);
            if (run > 3 || b is 0x81 or 0x8D or 0x8F or 0x90 or 0x9D)
                return false;
        }
        return high == 1 || 3 * high <= 2 * bytes.Length;
    }
}
