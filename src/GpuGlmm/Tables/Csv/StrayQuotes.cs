namespace GpuGlmm.Tables.Csv;

/// <summary>
/// A quote that opens by accident, and another that happens to close it some lines later, make one valid field of all the rows between.
/// Such a field differs from a note of several lines in that its lines, taken one by one, are rows of the table.
/// </summary>
internal sealed class StrayQuotes(CsvLayout layout, Func<long, string> place)
{
    /// <summary>A true note could by chance make two lines that look like rows, but hardly this many and no others.</summary>
    private const int SurelyRows = 3;

    private bool[]? _numeric;

    /// <summary>The first doubt.</summary>
    public FitWarning? Warning { get; private set; }

    /// <summary>Looks at a record of several lines, which begins on <paramref name="line"/>.</summary>
    public void Check(ReadOnlySpan<byte> record, long line)
    {
        int width = layout.Header.Length, lines = 0, rows = 0;
        if (width < 2 || record.Count(layout.Delimiter) < 2 * (width - 1))
            return;
        foreach (Range range in record.SplitAny("\r\n"u8))
        {
            if (record[range].IsEmpty)
                continue;
            // The stray quote may hide delimiters on its own line, so the line is also tried with its quotes as letters.
            byte[] unquoted = record[range].ToArray();
            unquoted.AsSpan().Replace((byte)'"', (byte)'q');
            lines++;
            rows += IsRow(record[range]) || IsRow(unquoted) ? 1 : 0;
        }
        if (rows < 2)
            return;
        string message = $"A quote that opens at {place(line)} is closed only {lines - 1} {(lines == 2 ? "line" : "lines")} later, which "
            + $"makes one row of {rows} lines that look like rows. Remove the stray quote, or double it and put its cell in quotes.";
        if ((rows >= SurelyRows && rows == lines && width > 2) || new CsvCursor(record, layout.Delimiter).ReadRecord().Length != width)
            throw new GlmmException(message);
        Warning ??= new FitWarning("quotes", message);
    }

    /// <summary>Whether a line has the header's number of fields, and numbers where the first rows have them.</summary>
    private bool IsRow(ReadOnlySpan<byte> line)
    {
        bool[] numeric = _numeric ??= [.. layout.Header.Select((_, c) =>
            2 * layout.FirstRows.Count(row => c < row.Cells.Length && SampleRecord.IsNumber(row.Cells[c])) > layout.FirstRows.Count)];
        byte[][] cells = new CsvCursor(line, layout.Delimiter).ReadRecord();
        if (cells.Length != numeric.Length)
            return false;
        int expected = 0, found = 0;
        for (int c = 0; c < cells.Length; c++)
        {
            expected += numeric[c] ? 1 : 0;
            found += numeric[c] && SampleRecord.IsNumber(cells[c]) ? 1 : 0;
        }
        return expected == 0 ? cells.Length > 2 : 2 * found >= expected;
    }
}
