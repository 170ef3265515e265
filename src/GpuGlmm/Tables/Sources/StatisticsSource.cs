using System.Collections.Concurrent;
using System.Globalization;

namespace GpuGlmm.Tables.Sources;

/// <summary>
/// A Stata, SPSS or SAS file as a table. A variable is a factor, with its levels in the order of their codes, if every value that occurs
/// has a label. If only some have one, as when the ends of a scale are labelled, it stays a column of numbers.
/// </summary>
internal sealed class StatisticsSource(
    string name, StatisticsFile file, StatisticsFormat format, StatisticsVariable[] variables, long? statedRows, ReadOptions options)
    : TableSource(name, Array.ConvertAll(variables, variable => variable.Name),
        new CellFormat('.', options with { MissingValues = options.MissingValues ?? [] }))
{
    private readonly ConcurrentDictionary<int, Labelling> _labellings = [];
    private long? _rows = statedRows;

    public static TableSource From(ByteSource bytes, StatisticsFormat format, ReadOptions options)
    {
        if (!ReadStat.IsInstalled)
        {
            throw new GlmmException($"{bytes.Name} is a {format.Name} file, which is read by the library ReadStat. "
                + (OperatingSystem.IsWindows() ? "That cannot be used on Windows. Export the data as CSV, or fit from R or Python."
                    : "Install that with 'apt install libreadstat-dev', from conda-forge or from its source, or export the data as CSV."));
        }

        var file = new StatisticsFile(bytes, format, options.Encoding is { } encoding ? TextDecoding.Named(encoding).WebName : null);
        (StatisticsVariable[] variables, long? rows) = file.Describe();
        return variables.Length > 0 ? new StatisticsSource(bytes.Name, file, format, variables, rows, options)
            : throw new GlmmException($"{bytes.Name} has no variables.");
    }

    public override IReadOnlyList<int> BlockRows(CancellationToken cancellation) =>
        Split(_rows ??= file.Blocks([0], variables).Sum(block => (long)block[0].Length));

    public override bool IsDeclaredText(int position) => variables[position].IsText || LabellingOf(position).Levels is not null;

    public override IEnumerable<string>? DeclaredLevels(int position) => LabellingOf(position).Levels?.Values;

    public override FitWarning? DoubtAboutNumbers(int position) => LabellingOf(position).Doubt;

    public override IEnumerable<BlockParser> Blocks(int[] positions)
    {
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

    /// <summary>Stored numbers as the labels or dates that they stand for.</summary>
    private Array Meaning(int position, Array stored) => (stored, variables[position], LabellingOf(position).Levels) switch
    {
        (double[] codes, _, { } levels) => Array.ConvertAll(codes, code => levels.GetValueOrDefault(code)),
        (double[] times, { DateUnit: { } unit }, _) => Array.ConvertAll(times, time => Date(time * unit.TotalMilliseconds, position)),
        (double[] numbers, { IsSingle: true }, _) => Array.ConvertAll(numbers, number => (float)number),
        _ => stored,
    };

    private DateTime? Date(double milliseconds, int position) => double.IsNaN(milliseconds) ? null
        : milliseconds >= (DateTime.MinValue - format.Epoch).TotalMilliseconds
            && milliseconds < (DateTime.MaxValue.Date - format.Epoch).TotalMilliseconds
            ? format.Epoch.AddMilliseconds(Math.Round(milliseconds))
        : throw new GlmmException($"Column {SafeText.Quote(Header[position])} of {Name} has a date outside the years 1 to 9999.");

    private Labelling LabellingOf(int position) => _labellings.GetOrAdd(position, _ =>
    {
        if (!options.ValueLabels || variables[position] is not { IsText: false, Labels: { Count: > 0 } labels })
            return new(null, null);
        SortedDictionary<double, string> used = [];
        double? unlabelled = null;
        foreach (double code in file.Blocks([position], variables).SelectMany(block => (double[])block[0]).Where(double.IsFinite))
        {
            if (labels.TryGetValue(code, out string? label))
                used[code] = label;
            else
                unlabelled ??= code;
        }

        return unlabelled is { } stray ? new(null, used.Count == 0 ? null : PartlyLabelled(position, used.First(), stray))
            : new(used.Count == 0 ? null : Distinct(labels), null);
    });

    /// <summary>Two codes with one label, such as two schools with one name, must stay apart.</summary>
    private static SortedDictionary<double, string> Distinct(Dictionary<double, string> labels) => new(labels
        .GroupBy(pair => pair.Value)
        .SelectMany(same => same.Select(pair => (pair.Key, same.Skip(1).Any() ? $"{pair.Value} ({Spell(pair.Key)})" : pair.Value)))
        .ToDictionary());

    private static string Spell(double code) => code.ToString(CultureInfo.InvariantCulture);

    private FitWarning PartlyLabelled(int position, KeyValuePair<double, string> labelled, double stray) => new(
        "value-labels",
        $"Column {SafeText.Quote(Header[position])} was read as numbers, since its value {Spell(stray)} has no label, although "
        + $"{Spell(labelled.Key)} is labelled {SafeText.Quote(labelled.Value)}. Check that no code means a missing value. "
        + $"If the values are categories, use factor({SafeText.Terminal(Header[position])}).");

    /// <summary>The label of each code if the variable is a factor, and otherwise perhaps a doubt about taking it as numbers.</summary>
    private sealed record Labelling(SortedDictionary<double, string>? Levels, FitWarning? Doubt);
}
