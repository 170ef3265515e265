using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Tables.Csv;

/// <summary>A record near the top of a file: its cells, the byte at which it ends, and the lines before it and up to its end.</summary>
internal sealed record SampleRecord(byte[][] Cells, int End, int LinesAbove, int LinesToEnd)
{
    public int Filled => Array.FindAll(Cells, cell => cell.Length > 0).Length;

    public bool HasNumber => Array.Exists(Cells, IsNumber);

    public static bool IsNumber(byte[] cell) => IsDecimal(cell, '.') || IsDecimal(cell, ',');

    private static bool IsDecimal(byte[] cell, char mark) =>
        cell.Length > 0 && CellFormat.ScanDecimal(cell, 0, (byte)mark, out _) == cell.Length;
}

/// <summary>The top of a file, split by one candidate delimiter.</summary>
internal sealed class CsvSample
{
    private const int RecordsWanted = 100;

    /// <param name="name">The file.</param>
    /// <param name="text">Its first bytes.</param>
    /// <param name="whole">Whether there are no more.</param>
    /// <param name="start">The byte at which records begin.</param>
    /// <param name="delimiter">The candidate.</param>
    public CsvSample(string name, byte[] text, bool whole, int start, byte delimiter)
    {
        Delimiter = delimiter;
        var cursor = new CsvCursor(text, delimiter) { Position = start };
        while (!cursor.AtEnd && Records.Count < RecordsWanted)
        {
            if (cursor.SkipBlankRecord())
                continue;
            int above = cursor.Lines;
            byte[][] cells = cursor.ReadRecord();
            if (cells.Length > TableLimits.Columns)
                throw TableSource.TooWide(name);
            if (cursor.Unclosed)
                UnclosedLine = above + 1;
            if (cursor.Unclosed || (cursor.AtEnd && !whole))
                break;
            Records.Add(new SampleRecord(cells, cursor.Position, above, cursor.Lines));
        }
        foreach (var record in Records)
        {
            int width = record.Cells.Length;
            int count = width > 1 && width != Width ? Records.FindAll(other => other.Cells.Length == width).Count : 0;
            if (count > Agreement)
                (Width, Agreement) = (width, count);
        }
    }

    public byte Delimiter { get; }

    public List<SampleRecord> Records { get; } = [];

    /// <summary>The commonest number of fields above one, if there is any.</summary>
    public int Width { get; } = 1;

    /// <summary>How many records have that width.</summary>
    public int Agreement { get; }

    public int? UnclosedLine { get; }

    /// <summary>Whether the delimiter splits the bulk of the records, or at least the first and the last.</summary>
    public bool Splits => Agreement > 0 && (2 * Agreement >= Records.Count || Records[^1].Cells.Length > 1);

    /// <summary>Of the records above the first row of numbers, the first of the fullest. Titles and notes are emptier.</summary>
    public int FindHeader()
    {
        int best = -1, data = 0;
        double bestScore = 0;
        for (; data < Records.Count; data++)
        {
            var record = Records[data];
            if (!record.HasNumber || record.Cells.Length != Width)
                (best, bestScore) = Fullness(record) > bestScore ? (data, Fullness(record)) : (best, bestScore);
            else if (record.Filled >= Width - Width / 4 || bestScore > Math.Max(1, Width / 2))
                break;
        }
        // Only a title stands above the numbers: the header itself has numbers for names, such as years.
        return best < 0 || (bestScore <= 1 && Width > 2 && data < Records.Count) ? Math.Min(data, Records.Count - 1) : best;
    }

    /// <summary>The mark that more cells prove, if there is one. 1,234 and 1.234 prove nothing.</summary>
    public char? FindDecimalMark(int header)
    {
        int commas = 0, points = 0;
        for (int i = header + 1; i < Records.Count; i++)
        {
            foreach (byte[] cell in Records[i].Cells)
            {
                var number = cell.AsSpan().TrimStart((byte)'-');
                int at = number.LastIndexOfAny((byte)'.', (byte)',');
                if (at < 0 || !number.Trim("0123456789.,eE+-"u8).IsEmpty || !char.IsAsciiDigit((char)number[^1])
                    || number.IndexOf(number[at]) != at)
                    continue;
                if (at is >= 1 and <= 3 && number.Length == at + 4 && number[0] != '0')
                    continue;
                (commas, points) = number[at] == ',' ? (commas + 1, points) : (commas, points + 1);
            }
        }
        return commas > points ? ',' : points > commas ? '.' : null;
    }

    private double Fullness(SampleRecord record) => record.Cells switch
    {
        [[(byte)'#', (byte)' ', ..], ..] => 1,
        { Length: var fields } when fields > Width => Math.Min(record.Filled, Width - 0.5),
        // Row names leave the header's first cell empty.
        [[], ..] when record.Filled > 1 => record.Filled + 1,
        _ => record.Filled,
    };
}
