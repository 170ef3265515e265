namespace GpuGlmm.Tables.Csv;

/// <summary>
/// Finds rows of totals, subtotals or means among a file's first and last rows; a file that has any has one there. A word is not enough,
/// since a firm may be called Total and a rating may be "average". Every row with that label must also stand out from the others:
/// by being their sum or mean, by a gap or a fraction where they have none, or by the word's place in a column of numbers.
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

    private readonly List<Row> _rows = [];
    private readonly int[] _hinted = new int[layout.Header.Length];

    /// <summary>Rows come in order, each with its position in the file.</summary>
    public void Add(long position, byte[][] cells)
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
                string which = $"The row labelled {SafeText.Quote(TextDecoding.Lenient(row.Cells[c]))}, {locate(row.Position)},";
                if (standsOut && closes)
                    throw new GlmmException($"{which} is a row of totals or another summary, and not an observation. Delete it.");
                if (standsOut || (closes && row.Hints[c] == SummaryHint.Label))
                    warning ??= Doubt($"{which} looks like a total, subtotal or mean of other rows.");
            }
        }
        Row last = _rows[^1];
        return warning ?? (last.IsOrdinary && ordinary.Count > FewestToCompare && Summarises(last, ordinary[..^1], HasGap, means: false)
            ? Doubt($"The last row, {locate(last.Position)}, looks like the total of the rows above it.")
            : null);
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

        // A subtotal covers the rows back to the previous one.
        int end = _rows.IndexOf(row);
        while (end > 0 && !_rows[end - 1].IsOrdinary)
            end--;
        int start = end;
        while (start > 0 && _rows[start - 1].IsOrdinary && _rows[start - 1].Position == _rows[start].Position - 1)
            start--;
        return Summarises(row, _rows[start..end], partial: start > 0 && _rows[start - 1].Position < _rows[start].Position - 1, means: true)
            || Summarises(row, ordinary, HasGap, means: true);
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
            int mark = row.Cells[c].AsSpan().IndexOf(format.Mark);
            double rounding = 0.51 * Math.Pow(10, mark < 0 ? 0 : mark + 1 - row.Cells[c].Length) + 1e-9 * Math.Abs(value);
            bool isSum = partial ? value >= sum : Math.Abs(value - sum) <= rounding;
            bool isMean = means && !partial && Math.Abs(value - sum / count) <= rounding;
            if (!isSum && !isMean)
                return false;
            // A sum within the range of the rows, or a mean without decimals, could be any row's value.
            any |= (isSum && (value > most || value < least)) || (isMean && mark >= 0);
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
