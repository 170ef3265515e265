namespace GpuGlmm.Tables;

/// <summary>Decides whether a covariate holds dates, which would otherwise become a factor with a level for each.</summary>
internal sealed class DateCensus(string column)
{
    /// <summary>So many months or times of day may well be meant as categories.</summary>
    private const int FewLevels = 24;

    private readonly HashSet<string> _possible = [];
    private bool _fitsDayFirst = true, _fitsMonthFirst = true;
    private long _cells, _dates, _possibleCells;
    private (DateForm Form, string Cell, string Location)? _unusable;

    public void Add(string cell, int count, Func<string> place)
    {
        DateForm form = DateText.Read(cell, out _);
        _cells += count;
        _dates += form is DateForm.None or DateForm.Possible ? 0 : count;
        _possibleCells += form == DateForm.Possible ? count : 0;
        if (form == DateForm.Possible && _possible.Count <= FewLevels)
            _possible.Add(cell);
        if (form == DateForm.Day)
            return;
        _fitsDayFirst &= form == DateForm.UnclearDay && DateText.Read(cell, out _, DateOrder.DayFirst) == DateForm.Day;
        _fitsMonthFirst &= form == DateForm.UnclearDay && DateText.Read(cell, out _, DateOrder.MonthFirst) == DateForm.Day;

        // An unclear day may be settled by others, so a cell that never can be is the better one to show.
        if (_unusable is null || (_unusable.Value.Form == DateForm.UnclearDay && form != DateForm.UnclearDay))
            _unusable = (form, cell, place());
    }

    /// <summary>Null unless most cells are dates or times. Then all must be countable in days, in exactly one way.</summary>
    public ColumnKind? Decide()
    {
        if (2 * (_dates + (_possible.Count > FewLevels ? _possibleCells : 0)) <= _cells)
            return null;
        if (_unusable is not var (form, cell, place))
            return ColumnKind.Days;
        if (_fitsDayFirst != _fitsMonthFirst)
            return _fitsDayFirst ? ColumnKind.Days : ColumnKind.DaysMonthFirst;
        string advice = form switch
        {
            DateForm.None => "which is not a date. Correct it, or write NA if it is missing",
            DateForm.UnclearDay => "which is not one certain day. Write dates as year-month-day, such as 2024-03-01, to count them in days",
            _ => "and only whole dates, such as 2024-03-01, are counted in days. Make a column of numbers, such as hours since the start",
        };
        throw new GlmmException($"Column {SafeText.Quote(column)} holds dates or times, but {place} has {SafeText.Quote(cell)}, {advice}. "
            + $"If each value is a category, use factor({SafeText.Terminal(column)}).");
    }
}
