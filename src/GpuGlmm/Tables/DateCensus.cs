namespace GpuGlmm.Tables;

/// <summary>Decides whether a covariate holds dates, which would otherwise become a factor with a level for each.</summary>
internal sealed class DateCensus(string column)
{
    /// <summary>So many months or times of day may well be meant as categories.</summary>
    private const int FewLevels = 24;

    private readonly HashSet<string> _possible = [];
    private long _cells, _dates, _possibleCells;
    private (DateForm Form, string Cell, string Place)? _firstUnusable;

    public void Add(string cell, int count, Func<string> place)
    {
        DateForm form = DateText.Read(cell, out _);
        _cells += count;
        _dates += form is DateForm.None or DateForm.Possible ? 0 : count;
        _possibleCells += form == DateForm.Possible ? count : 0;
        if (form == DateForm.Possible && _possible.Count <= FewLevels)
            _possible.Add(cell);
        if (form != DateForm.Day)
            _firstUnusable ??= (form, cell, place());
    }

    /// <summary>True if every cell is a certain day. If most are dates or times but some cannot be counted in days, an error.</summary>
    public bool HoldsDays()
    {
        if (2 * (_dates + (_possible.Count > FewLevels ? _possibleCells : 0)) <= _cells)
            return false;
        if (_firstUnusable is not var (form, cell, place))
            return true;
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
