using System.Text;
using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Tables.Csv;

/// <summary>How a text file is laid out, as found from its first hundred records.</summary>
/// <param name="Header">A name for every field of a row; empty where it has none.</param>
/// <param name="Delimiter">The byte between fields.</param>
/// <param name="DecimalMark">A point or a comma.</param>
/// <param name="DataStart">The byte after the header.</param>
/// <param name="DataLine">The number of the line that begins there.</param>
internal sealed record CsvLayout(string[] Header, byte Delimiter, char DecimalMark, int DataStart, int DataLine)
{
    /// <summary>The records below the header, among which the true one may be if it was mistaken.</summary>
    public required List<SampleRecord> FirstRows { get; init; }

    public required MarkBasis MarkBasis { get; init; }

    /// <summary>The lines above those that <see cref="FirstRows"/> count.</summary>
    public required int Skipped { get; init; }

    /// <summary>The file as UTF-8. With no mark and no stated encoding it is left as it is, and decoded label by label.</summary>
    public static ByteSource AsUtf8(ByteSource bytes, ReadOptions options)
    {
        var encoding = bytes.Head(4) switch
        {
            [0xEF, 0xBB, 0xBF, ..] => null,
            [0xFF, 0xFE, 0, 0] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
            [0xFF, 0xFE, ..] or [> 0, 0, > 0, 0] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, > 0, 0, > 0] => Encoding.BigEndianUnicode,
            _ => options.Encoding is { } name ? TextDecoding.Named(name) : null,
        };
        return encoding is null or UTF8Encoding ? bytes : bytes.ToUtf8(encoding);
    }

    public static CsvLayout Find(ByteSource bytes, ReadOptions options)
    {
        for (int size = 1 << 16; ; size *= 4)
        {
            byte[] text = bytes.Head(size);
            bool whole = text.Length < size, last = whole || size >= TableLimits.LineBytes;
            if (text.AsSpan(0, Math.Min(text.Length, 512)).ContainsAnyInRange((byte)1, (byte)8) && text.AsSpan().Contains((byte)0))
                throw new GlmmException($"{bytes.Name} is not a text, gzip, Parquet or Excel file. Export it as CSV.");
            int start = SkipPreamble(text, options, out int skipped, out char? declared);
            var sample = Sample(bytes.Name, text, whole, start, options.Delimiter ?? declared);
            if (sample.Records.Count >= (last ? 1 : 20))
                return Describe(bytes.Name, sample, options, skipped);
            if (!last)
                continue;
            throw sample.UnclosedLine is { } line ? CsvIndex.UnclosedQuote($"line {skipped + line} of {bytes.Name}")
                : whole ? new GlmmException($"{bytes.Name} is empty{(skipped > 0 ? $" below line {skipped}" : "")}: it has no header.")
                : CsvIndex.LineTooLong($"the top of {bytes.Name}");
        }
    }

    /// <summary>Passes the byte-order mark, the lines that the user asked to skip, and Excel's "sep=;" line.</summary>
    private static int SkipPreamble(ReadOnlySpan<byte> text, ReadOptions options, out int lines, out char? declared)
    {
        int start = text.StartsWith(Encoding.UTF8.Preamble) ? 3 : 0;
        bool declares = text[start..] is [(byte)'s', (byte)'e', (byte)'p', (byte)'=', < 0x7F and not (10 or 13 or 34), 10 or 13, ..];
        declared = declares ? (char)text[start + 4] : null;
        for (lines = 0; lines < (options.SkipLines ?? (declares ? 1 : 0)) && start < text.Length; lines++)
        {
            int end = text[start..].IndexOfAny((byte)'\n', (byte)'\r');
            start = end < 0 ? text.Length : start + end + (text[(start + end)..].StartsWith("\r\n"u8) ? 2 : 1);
        }
        return start;
    }

    /// <summary>The delimiter that splits most records alike. A comma loses a tie, since it also occurs in numbers and prose.</summary>
    private static CsvSample Sample(string name, byte[] text, bool whole, int start, char? stated)
    {
        if (stated is { } delimiter)
            return new CsvSample(name, text, whole, start, (byte)delimiter);
        CsvSample? best = null;
        foreach (byte candidate in "\t;,| "u8)
        {
            // Spaces occur in any prose, so they are tried only if nothing else splits the first record.
            if (!text.AsSpan().Contains(candidate) || (candidate == ' ' && best is { Records: [{ Cells.Length: > 1 }, ..] }))
                continue;
            var sample = new CsvSample(name, text, whole, start, candidate);
            if (candidate == ' ' && best is not null)
                return IsWriteTable(sample, text[start] == '"') ? sample : best;
            if (sample.Splits && (best is null || Merit(sample) > Merit(best))
                && (candidate != ' ' || sample.Records[sample.FindHeader()].Cells.Length > 1))
                best = sample;
        }
        return best ?? new CsvSample(name, text, whole, start, (byte)',');

        static int Merit(CsvSample sample) =>
            sample.Agreement + (sample.Records[sample.FindHeader()] is { HasNumber: false, Cells.Length: > 1 } ? 2 : 0);
    }

    /// <summary>Whether spaces make names of the first record and a row of every other, as in what R's write.table writes.</summary>
    private static bool IsWriteTable(CsvSample spaced, bool quoted) =>
        spaced.Records is [{ HasNumber: false, Cells.Length: > 1 } names, var first, ..] && (quoted || first.HasNumber)
        && spaced.Width - names.Cells.Length is 0 or 1 && spaced.Records.Skip(1).All(row => row.Cells.Length == spaced.Width);

    private static CsvLayout Describe(string name, CsvSample sample, ReadOptions options, int skipped)
    {
        int position = options.SkipLines is null && sample.Splits ? sample.FindHeader() : 0;
        var header = sample.Records[position];
        var names = new List<string>();
        foreach (byte[] cell in header.Cells)
            names.Add(TextDecoding.Clean(cell) ?? throw TextDecoding.UnknownEncoding($"line {skipped + header.LinesAbove + 1} of {name}"));
        var rows = sample.Records[(position + 1)..];
        if (names.Count > 1 && sample.Width == names.Count + 1)
            NameExtraField(names, rows);
        char? shown = sample.FindDecimalMark(position);

        // Files with semicolons usually have decimal commas.
        char mark = options.DecimalMark ?? shown ?? (sample.Delimiter == ';' ? ',' : '.');
        return new CsvLayout([.. names], sample.Delimiter, mark, header.End, skipped + header.LinesToEnd + 1)
        {
            MarkBasis = options.DecimalMark is not null ? MarkBasis.Known : shown is null ? MarkBasis.Guessed : MarkBasis.Shown,
            FirstRows = rows,
            Skipped = skipped,
        };
    }

    /// <summary>Rows with one field more than the header end in a delimiter, or begin with R's row names, which are distinct.</summary>
    private static void NameExtraField(List<string> names, List<SampleRecord> rows)
    {
        if (!rows.TrueForAll(row => row.Cells.Length == names.Count + 1))
            return;
        if (rows.TrueForAll(row => row.Cells[^1].Length == 0))
            names.Add("");
        else if (rows.DistinctBy(row => Convert.ToHexString(row.Cells[0])).Count() == rows.Count)
            names.Insert(0, "");
    }
}
