namespace GpuGlmm.Tables.Csv;

/// <summary>
/// Finds rows of totals, subtotals or means among some rows of a file. A word is not enough, since a firm may be called Total and a rating
/// may be "average". Every row with that label must also stand out from the others: by being their sum or mean, by a gap or a fraction
/// where they have none, or by the word's place in a column of numbers.
/// </summary>
internal sealed class SummaryRows(CsvLayout layout, CellFormat format)
{
    /// <summary>At each end of the file: enough to hold several groups with their subtotals, and too few to take any time.</summary>
    public const int RowsAtEachEnd = 300;

    /// <summary>With fewer ordinary rows, a gap, a fraction or a sum without a label could be chance.</summary>
    private const int FewestToCompare = 10;

    /// <summary>The most summaries expected at the end: a total, mean, median, SD, count, range and a few more.</summary>
    private const int LongestFooter = 10;

    /// <summary>Where some rows were not seen, a number counts as their total if it exceeds the sum of at least this many.</summary>
    private const int FewestInPart = 50;

    /// <summary>A few huge rows with one label are its totals. More of them are the history of a large firm of that name.</summary>
    private const int MostOutsized = 3;

    /// <summary>The mean of a whole group is within this many standard errors of the mean of the rows that were seen of it.</summary>
    private const double MeanErrors = 4;

    private readonly List<Row> _rows = [];
    private readonly int[] _hinted = new int[layout.Header.Length];

    /// <summary>Takes those rows of a block whose positions in the file are from one up to another. Blocks come in order.</summary>
    public void Add(ReadOnlySpan<byte> block, long firstRow, int rows, long from, long upTo)
    {
        if (from >= firstRow + rows)
            return;
        var cursor = new CsvCursor(block, layout.Delimiter);
        for (long row = firstRow; row < Math.Min(firstRow + rows, upTo);)
        {
            if (row < from)
                row += cursor.SkipRecord() ? 1 : 0;
            else if (!cursor.SkipBlankRecord())
                Add(row++, cursor.ReadRecord());
        }
    }

    private void Add(long position, byte[][] cells)
    {
        if (cells.Length != layout.Header.Length)
            return;
        var row = new Row(position, cells, new double[cells.Length], new SummaryHint[cells.Length]);
        for (int c = 0; c < cells.Length; c++)
        {
            if (cells[c].Length == 0 || CellFormat.ScanDecimal(cells[c], 0, format.Mark, out row.Numbers[c]) != cells[c].Length)
            {
                bool number = cells[c] is [>= (byte)'-' and <= (byte)'9', ..] && format.TryRead(cells[c], out row.Numbers[c]);
                (row.Numbers[c], row.Hints[c]) = number ? (row.Numbers[c], SummaryHint.None) : (double.NaN, SummaryWords.In(cells[c]));
                _hinted[c] += row.Hints[c] == SummaryHint.None ? 0 : 1;
            }
        }
        _rows.Add(row);
    }

    /// <summary>A warning about a row that is probably a summary, and an error for one that closes the file and surely is.</summary>
    public FitWarning? Verdict(Func<long, string> locate)
    {
        int footer = MarkCandidates();
        List<Row> ordinary = _rows.FindAll(row => row.IsOrdinary);
        if (ordinary.Count < 2)
            return null;
        FitWarning? warning = null;
        var seen = new HashSet<string>();
        foreach (Row row in _rows.FindAll(row => !row.IsOrdinary))
        {
            for (int c = 0; c < row.Cells.Length; c++)
            {
                if (row.Hints[c] == SummaryHint.None || TextDecoding.Lenient(row.Cells[c]) is var label && !seen.Add($"{c} {label}"))
                    continue;
                List<Row> alike = _rows.FindAll(other => other.Cells[c].AsSpan().SequenceEqual(row.Cells[c]));
                bool standsOut = alike.TrueForAll(other => !other.IsOrdinary && StandsOut(other, c, ordinary));
                bool closes = alike.Count == 1 && _rows.IndexOf(row) >= footer;
                if (standsOut && closes)
                {
                    throw new GlmmException(
                        $"{Which(label, locate(row.Position))} is a row of totals or another summary, and not an observation. Delete it.");
                }
                if (standsOut || (closes && row.Hints[c] == SummaryHint.Label))
                    warning ??= LabelDoubt(label, locate(row.Position));
            }
        }
        Row last = _rows[^1];
        return warning ?? (last.IsOrdinary && ordinary.Count > FewestToCompare && Summarises(last, ordinary[..^1], HasGap, means: false)
            ? Doubt($"The last row, {locate(last.Position)}, looks like the total of the rows above it.")
            : null);
    }

    /// <summary>A warning if the lead, which is among these rows, is probably a summary. Its group may begin far above them.</summary>
    public FitWarning? DoubtAbout(SummaryLead lead, Func<long, string> locate)
    {
        MarkCandidates();
        List<Row> ordinary = _rows.FindAll(row => row.IsOrdinary);
        if (ordinary.Count < 2 || _rows.Find(row => row.Position == lead.Row) is not { } first)
            return null;
        List<Row> alike = _rows.FindAll(row => row.Cells[lead.Field].AsSpan().SequenceEqual(first.Cells[lead.Field]));
        bool standsOut = alike.TrueForAll(row => !row.IsOrdinary && StandsOut(row, lead.Field, ordinary));
        bool outsized = alike.Count <= MostOutsized && alike.TrueForAll(row => IsFarOutside(row, ordinary));
        bool meanOfLongGroup = alike.Count == 1 && lead.Hint == SummaryHint.Label && IsNearMean(first);
        return standsOut || outsized || meanOfLongGroup ? LabelDoubt(lead.Label, locate(lead.Row)) : null;
    }

    private static string Which(string label, string place) => $"The row labelled {SafeText.Quote(label)}, {place},";

    private static FitWarning LabelDoubt(string label, string place) =>
        Doubt($"{Which(label, place)} looks like a total, subtotal or mean of other rows.");

    private static double[] NumbersIn(List<Row> rows, int column) => [.. rows.Select(row => row.Numbers[column]).Where(double.IsFinite)];

    /// <summary>Whether some number of a row is beyond those of the others by more than their range, as a sum of many is.</summary>
    private static bool IsFarOutside(Row row, List<Row> others)
    {
        for (int c = 0; c < row.Numbers.Length; c++)
        {
            double[] values = NumbersIn(others, c);
            if (values.Length < FewestInPart)
                continue;
            (double least, double most) = (values.Min(), values.Max());
            double range = most - least;
            if (range > 0 && (row.Numbers[c] > most + range || row.Numbers[c] < least - range))
                return true;
        }
        return false;
    }

    /// <summary>Whether each number of a row with decimals could be the mean of a group of which only the last rows were seen.</summary>
    private bool IsNearMean(Row row)
    {
        List<Row> group = GroupAbove(row, out bool partial);
        bool any = false;
        for (int c = 0; c < row.Numbers.Length && partial; c++)
        {
            double[] values = NumbersIn(group, c);
            if (values.Length < FewestInPart || !row.Cells[c].Contains(format.Mark) || double.IsNaN(row.Numbers[c]))
                continue;
            double mean = values.Average();
            double standardError = Math.Sqrt(values.Sum(x => (x - mean) * (x - mean))) / values.Length;
            if (Math.Abs(row.Numbers[c] - mean) > MeanErrors * standardError + Rounding(row, c))
                return false;
            any |= standardError > 0;
        }
        return any;
    }

    private bool HasGap => _rows[^1].Position >= _rows.Count;

    private static FitWarning Doubt(string what) =>
        new("summary-rows", $"{what} It was read like any other row. Delete the rows that are not observations.");

    /// <summary>Marks the rows that may be summaries, and returns the first of those that close the file.</summary>
    private int MarkCandidates()
    {
        int footer = _rows.Count;
        for (int r = _rows.Count - 1; r >= 0; r--)
        {
            var strongest = SummaryHint.None;
            for (int c = 0; c < _hinted.Length; c++)
            {
                // A word that is on most rows says what was measured.
                if (_hinted[c] > LongestFooter && 2 * _hinted[c] > _rows.Count)
                    _rows[r].Hints[c] = SummaryHint.None;
                strongest = _rows[r].Hints[c] > strongest ? _rows[r].Hints[c] : strongest;
            }
            if (footer == r + 1 && strongest != SummaryHint.None && _rows.Count - r <= LongestFooter)
                footer = r;

            // Max and SD count only at the end.
            _rows[r].IsOrdinary = r < footer && strongest <= SummaryHint.Statistic;
        }
        return footer;
    }

    private bool StandsOut(Row row, int labelled, List<Row> ordinary)
    {
        for (int c = 0; c < row.Cells.Length; c++)
        {
            bool odd = c == labelled ? ordinary.TrueForAll(other => !double.IsNaN(other.Numbers[c]))
                : row.Cells[c].Length == 0 ? ordinary.TrueForAll(other => other.Cells[c].Length > 0)
                : row.Numbers[c] > Math.Floor(row.Numbers[c]) && ordinary.TrueForAll(other => double.IsInteger(other.Numbers[c]));
            if (odd && ordinary.Count >= FewestToCompare)
                return true;
        }

        List<Row> group = GroupAbove(row, out bool partial);
        return Summarises(row, group, partial, means: true) || Summarises(row, ordinary, HasGap, means: true);
    }

    /// <summary>
    /// The rows back to the previous summary, which a subtotal covers. They are partial if the rows before were not seen.
    /// </summary>
    private List<Row> GroupAbove(Row row, out bool partial)
    {
        int end = _rows.IndexOf(row);
        while (end > 0 && !_rows[end - 1].IsOrdinary)
            end--;
        int start = end;
        while (start > 0 && _rows[start - 1].IsOrdinary && _rows[start - 1].Position == _rows[start].Position - 1)
            start--;
        long previous = start > 0 ? _rows[start - 1].Position : -1;
        partial = previous < _rows[start].Position - 1;
        return _rows[start..end];
    }

    /// <summary>How far a number may be from the one that was rounded to give it.</summary>
    private double Rounding(Row row, int column)
    {
        int mark = row.Cells[column].AsSpan().IndexOf(format.Mark);
        int decimals = mark < 0 ? 0 : row.Cells[column].Length - mark - 1;
        return 0.51 * Math.Pow(10, -decimals) + 1e-9 * Math.Abs(row.Numbers[column]);
    }

    /// <summary>Whether each number of a row is the sum or mean of its column, leaving aside the columns that do not vary.</summary>
    private bool Summarises(Row row, List<Row> rows, bool partial, bool means)
    {
        bool any = false;
        for (int c = 0; c < row.Cells.Length && rows.Count >= (partial ? FewestInPart : 2); c++)
        {
            double value = row.Numbers[c], sum = 0, least = double.PositiveInfinity, most = double.NegativeInfinity, count = 0;
            foreach (Row other in rows)
            {
                if (other.Numbers[c] is var x && !double.IsNaN(x))
                    (sum, least, most, count) = (sum + x, Math.Min(least, x), Math.Max(most, x), count + 1);
            }
            if (double.IsNaN(value) || !(least < most) || (partial && least < 0))
                continue;
            double rounding = Rounding(row, c);
            bool isSum = partial ? value >= sum : Math.Abs(value - sum) <= rounding;
            bool isMean = means && !partial && Math.Abs(value - sum / count) <= rounding;
            if (!isSum && !isMean)
                return false;
            // A sum within the range of the rows, or a mean without decimals, could be any row's value.
            any |= (isSum && (value > most || value < least)) || (isMean && row.Cells[c].Contains(format.Mark));
        }
        return any;
    }

    private sealed class Row(long position, byte[][] cells, double[] numbers, SummaryHint[] hints)
    {
        public long Position => position;

        public byte[][] Cells => cells;

        /// <summary>NaN where a cell is not a number.</summary>
        public double[] Numbers => numbers;

        public SummaryHint[] Hints => hints;

        /// <summary>Whether no word marks it as a possible summary.</summary>
        public bool IsOrdinary { get; set; }
    }
}
