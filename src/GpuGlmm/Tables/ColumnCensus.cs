using System.Text;

namespace GpuGlmm.Tables;

internal enum ColumnKind
{
    Number,
    Logical,
    Text,

    /// <summary>The argument of factor(), read as text and then found to hold only numbers.</summary>
    NumberedLevels,

    /// <summary>Dates, which become days since 1 January 1970.</summary>
    Days,

    /// <summary>The same, where 03/01/2024 is the first of March.</summary>
    DaysMonthFirst,
}

/// <summary>Decides what a column holds from its text, which may come in many frames.</summary>
internal sealed class ColumnCensus(ColumnRequest request, CellFormat format)
{
    private const int FewLevels = 20, RememberedNumbers = 100_000;

    private readonly Dictionary<double, string> _spellings = [];
    private readonly HashSet<string> _distinctWords = [], _amounts = [];
    private readonly DateCensus? _dates = request.Role == ColumnRole.Inferred ? new(request.Name) : null;
    private long _numbers, _likelyMissing, _words, _logicals, _decorated, _withUnit;
    private bool _idsWouldMerge;
    private string? _firstWord, _firstWordPlace, _unit;

    public static Column Convert(Column column, ColumnKind kind, CellFormat format)
    {
        if (column is not TextColumn text || kind == ColumnKind.Text)
            return column;
        double[] levels = new double[text.Labels.Count], values = new double[text.Length];
        bool dates = kind is ColumnKind.Days or ColumnKind.DaysMonthFirst;
        for (int code = 0; code < levels.Length; code++)
        {
            if (kind == ColumnKind.Logical)
                levels[code] = bool.Parse(text.Labels[code]) ? 1 : 0;
            else if (dates)
                DateText.Read(text.Labels[code], out levels[code], kind == ColumnKind.Days ? DateOrder.DayFirst : DateOrder.MonthFirst);
            else
                format.TryRead(Encoding.UTF8.GetBytes(text.Labels[code]), out levels[code]);
        }
        for (int row = 0; row < values.Length; row++)
            values[row] = text.Codes[row] == TextColumn.Missing ? double.NaN : levels[text.Codes[row]];
        return new NumericColumn(column.Name, values, kind == ColumnKind.Logical) { IsDate = dates };
    }

    public void Add(TextColumn column, Func<int, string> locate)
    {
        int[] counts = new int[column.Labels.Count];
        foreach (int code in column.Codes)
        {
            if (code != TextColumn.Missing)
                counts[code]++;
        }
        for (int code = 0; code < counts.Length; code++)
        {
            string label = column.Labels[code];
            string Location() => locate(Array.IndexOf(column.Codes, code));
            _dates?.Add(label, counts[code], Location);
            if (format.TryRead(Encoding.UTF8.GetBytes(label), out double value))
            {
                AddNumber(label, value, counts[code]);
                continue;
            }
            _words += counts[code];
            _logicals += bool.TryParse(label, out _) ? counts[code] : 0;
            _decorated += IsDecoratedNumber(label) ? counts[code] : 0;
            _likelyMissing += MissingCodes.IsLikelyMeant(label) ? counts[code] : 0;
            AddWord(label, counts[code]);
            _firstWord ??= label;
            _firstWordPlace ??= Location();
        }
    }

    public ColumnKind Decide()
    {
        if (_words == 0)
            return _idsWouldMerge ? ColumnKind.Text : ColumnKind.NumberedLevels;
        if (_logicals == _words && _numbers == 0)
            return ColumnKind.Logical;
        if (_dates?.Decide() is { } dates)
            return dates;
        bool measured = _amounts.Count > FewLevels && 2 * _withUnit > _words;
        bool oneMarker = (_distinctWords.Count == 1 && _spellings.Count > 2) || (_likelyMissing == _words && _spellings.Count > 1);
        bool mostlyWords = _words - _decorated > _numbers + _decorated && _spellings.Count <= FewLevels && !measured && !oneMarker;
        if (request.Role == ColumnRole.Factor || mostlyWords)
            return ColumnKind.Text;
        string advice = IsDecoratedNumber(_firstWord!) && _firstWord!.Contains(format.Mark == '.' ? ',' : '.', StringComparison.Ordinal)
            ? $"The decimal mark was taken to be '{(char)format.Mark}': state it ({OptionName.DecimalMark}), which also settles thousands"
            : measured ? $"Remove the unit {SafeText.Quote(_unit!)} from the cells"
            : $"Correct it or, if it means a missing value, write NA or name it with {OptionName.MissingValues}";
        throw new GlmmException(
            $"Column {SafeText.Quote(request.Name)} holds numbers, but {_firstWordPlace} has {SafeText.Quote(_firstWord!)}" +
            $"{(_words > 1 ? $" (one of {_words} cells that are not plain numbers)" : "")}. {advice}. " +
            $"If the values are categories, use factor({SafeText.Terminal(request.Name)}).");
    }

    /// <summary>Such as 1,234 or 12% or $5 or (3.2): a quantity, not a category. A range or a date is not one.</summary>
    private static bool IsDecoratedNumber(string label)
    {
        var core = label.AsSpan().Trim("()%$€£¥-−' ");
        bool date = core.Count('.') == 2 && !core.Contains(',') && !core[..Math.Max(core.Length - 3, 0)].EndsWith('.');
        return core.ContainsAnyInRange('0', '9') && core.Trim("0123456789., ").IsEmpty && !date;
    }

    /// <summary>Notes whether the words differ, and how many are an amount with the first unit that was met, such as 71.5 kg.</summary>
    private void AddWord(string label, int count)
    {
        if (_distinctWords.Count < 2)
            _distinctWords.Add(label);
        var unit = label.AsSpan().TrimStart("+-−").TrimStart("0123456789.,");
        if (!label.AsSpan(0, label.Length - unit.Length).ContainsAnyInRange('0', '9') || unit.IsEmpty || char.IsAsciiDigit(unit[^1])
            || !unit.Trim().SequenceEqual(_unit ??= unit.Trim().ToString()))
            return;
        _withUnit += count;
        if (_amounts.Count <= FewLevels)
            _amounts.Add(label);
    }

    private void AddNumber(string label, double value, int count)
    {
        static bool IsWhole(string text) => !text.AsSpan().ContainsAnyExceptInRange('0', '9');
        _numbers += count;
        _idsWouldMerge |= IsWhole(label)
            && (value >= 1L << 53 || (_spellings.TryGetValue(value, out string? other) && other != label && IsWhole(other)));
        if (_spellings.Count < RememberedNumbers)
            _spellings.TryAdd(value, label);
    }
}
