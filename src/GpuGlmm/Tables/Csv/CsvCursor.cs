using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace GpuGlmm.Tables.Csv;

/// <summary>
/// The grammar of delimited text, over UTF-8 bytes. A line ends at LF, CR or CRLF. A quote is special only at the start of a field,
/// where it runs to the next quote that is not doubled. With a space as the delimiter, a run of spaces and tabs is one delimiter,
/// and a quote inside quotes may instead follow a backslash, as R's write.table has it.
/// </summary>
internal ref struct CsvCursor(ReadOnlySpan<byte> text, byte delimiter)
{
    private readonly ReadOnlySpan<byte> _text = text;
    private readonly byte _delimiter = delimiter;

    public int Position;

    /// <summary>The line ends passed, including those inside quotes.</summary>
    public int Lines;

    /// <summary>A quote ran to the end of the text, or over a line end to a place where no field ends.</summary>
    public bool Unclosed;

    public readonly bool AtEnd => Position >= _text.Length;

    /// <summary>Reads a field, without its quotes and the spaces around it, and stops at what ends it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<byte> ReadField()
    {
        var text = _text;
        byte delimiter = _delimiter;
        int start = SkipSpaces(Position), end = start;
        if (start < text.Length && text[start] == '"')
        {
            end = CloseQuote(start, out bool doubled);
            int after = SkipSpaces(end);
            bool fieldEnds = after == text.Length || IsLineEnd(text[after]) || text[after] == delimiter;
            if (!Unclosed && (fieldEnds || (delimiter == ' ' && after > end)))
            {
                Position = delimiter == ' ' ? end : after;
                return Trim(doubled ? Undouble(text[(start + 1)..(end - 1)]) : text[(start + 1)..(end - 1)]);
            }
            Unclosed |= text[start..end].ContainsAny((byte)'\n', (byte)'\r');
        }
        Position = FieldEnd(end);
        return Trim(text[start..Position]);
    }

    /// <summary>Copies the fields of a record, and passes it.</summary>
    public byte[][] ReadRecord()
    {
        var cells = new List<byte[]>();
        do
            cells.Add(ReadField().ToArray());
        while (NextField() && cells.Count <= TableLimits.Columns);
        return [.. cells];
    }

    /// <summary>Passes the delimiter after a field and returns true, or passes the line end and returns false.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool NextField()
    {
        if (_delimiter == ' ')
            Position = SkipSpaces(Position);
        if (AtEnd)
            return false;
        byte next = _text[Position];
        if (!IsLineEnd(next))
        {
            Position += _delimiter == ' ' ? 0 : 1;
            return true;
        }
        Position += next == '\r' && Position + 1 < _text.Length && _text[Position + 1] == '\n' ? 2 : 1;
        Lines++;
        return false;
    }

    /// <summary>Passes a record, and returns whether it had anything but delimiters and empty fields.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool SkipRecord()
    {
        int stop = _text[Position..].IndexOfAny((byte)'\n', (byte)'\r', (byte)'"');
        if (stop > 0 && SurelyHasContent() && _text[Position + stop] != '"')
        {
            Position += stop;
            NextField();
            return true;
        }
        bool content = false;
        do
            content |= !ReadField().IsEmpty;
        while (NextField());
        return content;
    }

    /// <summary>Passes the record only if it is blank.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool SkipBlankRecord()
    {
        if (SurelyHasContent())
            return false;
        var ahead = this;
        do
        {
            if (!ahead.ReadField().IsEmpty)
                return false;
        }
        while (ahead.NextField());
        this = ahead;
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsLineEnd(byte b) => b is (byte)'\n' or (byte)'\r';

    /// <summary>The next delimiter or line end. It is sought in 16 bytes at once, which hold most fields.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly int FieldEnd(int at)
    {
        var text = _text;
        byte delimiter = _delimiter, alternative = delimiter == ' ' ? (byte)'\t' : delimiter;
        for (; at <= text.Length - Vector128<byte>.Count; at += Vector128<byte>.Count)
        {
            var bytes = Vector128.Create(text[at..]);
            var ends = Vector128.Equals(bytes, Vector128.Create(delimiter)) | Vector128.Equals(bytes, Vector128.Create(alternative))
                | Vector128.Equals(bytes, Vector128.Create((byte)'\n')) | Vector128.Equals(bytes, Vector128.Create((byte)'\r'));
            if (ends != Vector128<byte>.Zero)
                return at + BitOperations.TrailingZeroCount(ends.ExtractMostSignificantBits());
        }
        while (at < text.Length && text[at] != delimiter && text[at] != alternative && !IsLineEnd(text[at]))
            at++;
        return at;
    }

    private readonly ReadOnlySpan<byte> Undouble(ReadOnlySpan<byte> field)
    {
        byte[] single = new byte[field.Length];
        int length = 0;
        for (int i = 0; i < field.Length; i++)
        {
            bool escapes = field[i] == '"' || (_delimiter == ' ' && field[i..].StartsWith("\\\""u8));
            single[length++] = field[escapes && i + 1 < field.Length ? ++i : i];
        }
        return single.AsSpan(0, length);
    }

    /// <summary>Drops spaces and control bytes, such as the NULs that fixed-width exports leave. An escape is kept, to be shown.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ReadOnlySpan<byte> Trim(ReadOnlySpan<byte> field)
    {
        while (!field.IsEmpty && field[^1] is <= (byte)' ' and not 0x1B)
            field = field[..^1];
        while (!field.IsEmpty && field[0] is <= (byte)' ' and not 0x1B)
            field = field[1..];
        return field;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly bool SurelyHasContent() => _text[Position] > '"' && _text[Position] != _delimiter;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly int SkipSpaces(int at)
    {
        while (at < _text.Length && (_text[at] == ' ' || (_text[at] == '\t' && _delimiter != '\t')))
            at++;
        return at;
    }

    /// <summary>Whether the line has another quote, which does not open a field. If not, a backslash was the field's last letter.</summary>
    private static bool ClosesLater(ReadOnlySpan<byte> rest) =>
        rest.IndexOfAny((byte)'"', (byte)'\n', (byte)'\r') is int next and >= 0 && rest[next] == '"'
        && (next == 0 || rest[next - 1] != ' ');

    /// <summary>The position after the quote that closes the one at <paramref name="start"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int CloseQuote(int start, out bool doubled)
    {
        var text = _text;
        doubled = false;
        for (int at = start + 1; at < text.Length; at++)
        {
            if (text[at] == '"')
            {
                bool escaped = _delimiter == ' ' && text[at - 1] == '\\' && ClosesLater(text[(at + 1)..]);
                if (!escaped && (++at == text.Length || text[at] != '"'))
                    return at;
                doubled = true;
            }
            else if (text[at] == '\r' || (text[at] == '\n' && text[at - 1] != '\r'))
            {
                Lines++;
            }
        }
        Unclosed = true;
        return text.Length;
    }
}
