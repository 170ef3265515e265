namespace GpuGlmm.Tables.Sources;

/// <summary>A Stata, SPSS or SAS file as a table. It gives labelled variables as their codes, for a <see cref="Labelling"/>.</summary>
internal sealed class StatisticsSource(
    string name, StatisticsFile file, StatisticsFormat format, StatisticsVariable[] variables, long? statedRows, ReadOptions options)
    : TableSource(name, Array.ConvertAll(variables, variable => variable.Name),
        new CellFormat('.', options with { MissingValues = options.MissingValues ?? [] }))
{
    private long? _rows = statedRows;

    public static TableSource From(ByteSource bytes, StatisticsFormat format, ReadOptions options)
    {
        if (!ReadStat.IsInstalled)
        {
            throw new GlmmException($"{bytes.Name} is a {format.Name} file, which is read by the library ReadStat. "
                + (OperatingSystem.IsWindows() ? "That cannot be used on Windows. Export the data as CSV, or fit from R or Python."
                    : "Install that with 'apt install libreadstat-dev', from conda-forge or from its source, or export the data as CSV."));
        }

        var file = new StatisticsFile(bytes, format, options.Encoding is { } encoding ? TextDecoding.Named(encoding) : null);
        (StatisticsVariable[] variables, long? rows) = file.Describe();
        return variables.Length > 0 ? new StatisticsSource(bytes.Name, file, format, variables, rows, options)
            : throw new GlmmException($"{bytes.Name} has no variables.");
    }

    public override IReadOnlyList<int> BlockRows(CancellationToken cancellation) =>
        Split(_rows ??= file.Blocks([0], variables).Sum(block => (long)block[0].Length));

    public override bool IsDeclaredText(int position) => variables[position].IsText;

    public override Dictionary<double, string> ValueLabels(int position) => variables[position].IsText ? [] : variables[position].Labels;

    public override IEnumerable<double> Codes(int position) => variables[position].IsText ? [] : file.Blocks([position], variables)
        .SelectMany(block => (double[])block[0]).Where(code => double.IsFinite(code) && !Format.IsMissingNumber(code));

    public override IEnumerable<Block> Blocks(int[] positions, Func<long, long> frameEnd)
    {
        if (Array.Find([.. positions.Select(position => variables[position])], variable => variable.IsUnreadable) is { } lost)
        {
            throw new GlmmException($"Column {SafeText.Quote(lost.Name)} of {Name} is a strL in Stata's format 119, which cannot be read. "
                + "In Stata, recast it to a str type, or keep fewer than 32,768 variables, and save again.");
        }

        using IEnumerator<Array[]> stored = file.Blocks(positions.Length > 0 ? positions : [0], variables).GetEnumerator();
        long firstRow = 0;
        foreach (int rows in BlockRows(default))
        {
            if (!stored.MoveNext() || stored.Current[0].Length != rows)
                throw new GlmmException($"{Name} is truncated or corrupt: it does not have the {_rows} rows that it states.");
            yield return Slices([.. positions.Zip(stored.Current, Meaning)], rows, firstRow).Single();
            firstRow += rows;
        }
    }

    /// <summary>Stored numbers as the dates that they stand for, or in their own precision.</summary>
    private Array Meaning(int position, Array stored) => (stored, variables[position]) switch
    {
        (double[] times, { DateUnit: { } unit }) => Array.ConvertAll(times, time => Date(time * unit.TotalMilliseconds, position)),
        (double[] numbers, { IsSingle: true }) => Array.ConvertAll(numbers, number => (float)number),
        _ => stored,
    };

    private DateTime? Date(double milliseconds, int position) => double.IsNaN(milliseconds) ? null
        : milliseconds >= (DateTime.MinValue - format.Epoch).TotalMilliseconds
            && milliseconds < (DateTime.MaxValue.Date - format.Epoch).TotalMilliseconds
            ? format.Epoch.AddMilliseconds(Math.Round(milliseconds))
        : throw new GlmmException($"Column {SafeText.Quote(Header[position])} of {Name} has a date outside the years 1 to 9999.");
}
