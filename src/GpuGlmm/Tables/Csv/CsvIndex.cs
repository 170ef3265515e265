using System.Runtime.CompilerServices;

namespace GpuGlmm.Tables.Csv;

/// <summary>
/// One quick pass that cuts a file into blocks of whole records and counts their rows. With it, columns are allocated once at their
/// final size, and blocks are parsed in parallel although quotes may hold line ends.
/// </summary>
internal sealed class CsvIndex
{
    private const int BlockSize = 1 << 19;

    private readonly byte _delimiter;
    private readonly Func<long, string> _place;
    private readonly StrayQuotes _quotes;

    // Rows at which line minus row changes, after a blank line or a line end in quotes, and the new differences.
    private readonly List<long> _shiftRows = [], _shifts = [];
    private long _rows, _line, _shift = -1;

    public CsvIndex(Stream data, CsvLayout layout, CellFormat format, Func<long, string> place, CancellationToken cancellation)
    {
        (_delimiter, _line, _place) = (layout.Delimiter, layout.DataLine, place);
        _quotes = new StrayQuotes(layout, place);
        var summaries = new SummaryRows(layout, format);
        byte[] buffer = GC.AllocateUninitializedArray<byte>(BlockSize);
        int held = 0;
        long sampled = 0;
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            held += data.ReadAtLeast(buffer.AsSpan(held), buffer.Length - held, throwOnEndOfStream: false);
            if (held == 0)
                break;
            int used = Cut(buffer.AsSpan(0, held), held < buffer.Length, out int rows);
            if (used == 0)
                Array.Resize(ref buffer, buffer.Length < TableLimits.LineBytes ? 2 * buffer.Length : throw LineTooLong(place(_line)));
            if (used > 0)
            {
                BlockBytes.Add(used);
                BlockRows.Add(rows);
                long firstRow = _rows - rows;
                if (firstRow == 0)
                {
                    sampled = Math.Min(rows, SummaryRows.RowsAtEachEnd);
                    summaries.Add(buffer.AsSpan(0, used), firstRow, rows, 0, sampled);
                }
                if (used == held && held < buffer.Length)
                    summaries.Add(buffer.AsSpan(0, used), firstRow, rows, Math.Max(sampled, _rows - SummaryRows.RowsAtEachEnd), _rows);
            }
            buffer.AsSpan(used, held - used).CopyTo(buffer);
            held -= used;
        }
        foreach (FitWarning? warning in new[] { _quotes.Warning, summaries.Verdict(row => place(LineOf(row))) })
        {
            if (warning is not null)
                Warnings.Add(warning);
        }
    }

    public List<FitWarning> Warnings { get; } = [];

    public List<int> BlockBytes { get; } = [];

    /// <summary>Zero for a block of blank lines.</summary>
    public List<int> BlockRows { get; } = [];

    public static GlmmException UnclosedQuote(string place) =>
        new($"A quote that opens at {place} is not closed. The file may be cut off; a quote inside quotes must be doubled.");

    public static GlmmException LineTooLong(string place) =>
        new($"The record at {place} is longer than the limit of {TableLimits.LineBytes >> 20} MB, or has a quote that is not closed.");

    public long LineOf(long row)
    {
        int found = _shiftRows.BinarySearch(row);
        return row + _shifts[found >= 0 ? found : ~found - 1];
    }

    /// <summary>Takes whole records from the start of the text, and returns their length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Cut(ReadOnlySpan<byte> text, bool final, out int rows)
    {
        var cursor = new CsvCursor(text, _delimiter);
        int used = 0;
        for (rows = 0; !cursor.AtEnd && rows < TableLimits.BlockRows; used = cursor.Position)
        {
            cursor.Lines = 0;
            bool content = cursor.SkipRecord();
            if (cursor.AtEnd && !final)
                break;
            if (cursor.Unclosed)
                throw UnclosedQuote(_place(_line));
            if (content)
            {
                if (_line - _rows != _shift)
                {
                    _shiftRows.Add(_rows);
                    _shifts.Add(_shift = _line - _rows);
                }
                if (cursor.Lines > (CsvCursor.IsLineEnd(text[cursor.Position - 1]) ? 1 : 0))
                    _quotes.Check(text[used..cursor.Position], _line);
                rows++;
                _rows++;
            }
            _line += cursor.Lines;
        }
        return used;
    }
}
