using System.Globalization;
using System.Text.RegularExpressions;

namespace GpuGlmm.Tables;

/// <summary>How much a cell looks like a date.</summary>
internal enum DateForm
{
    None,

    /// <summary>One certain day, such as 2024-03-01 or 01mar2024.</summary>
    Day,

    /// <summary>Such as 01/03/2024, whose day and month could be either way round, or a day that the calendar lacks.</summary>
    UnclearDay,

    /// <summary>A day with a time other than midnight.</summary>
    DayAndTime,

    /// <summary>Such as 2024-03, 08:30 or 01.03.24, which may as well be the name of a category.</summary>
    Possible,
}

/// <summary>How to read a date such as 01/03/2024.</summary>
internal enum DateOrder { Unknown, DayFirst, MonthFirst }

/// <summary>Recognises dates and times. Nothing here depends on the machine's locale.</summary>
internal static partial class DateText
{
    private const string Weekday = @"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?";
    private const string Name = @"(?<name>\p{L}{3,10})\.?";
    private const string Time = @"(?<time>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?)(?: ?(?:[a-z]{1,4}|[+-]\d\d(?::?\d\d)?))?";
    private const RegexOptions Matching = RegexOptions.IgnoreCase | RegexOptions.CultureInvariant;

    /// <summary>The form of a cell and, for a <see cref="DateForm.Day"/>, the days since 1 January 1970, as R counts them.</summary>
    public static DateForm Read(string cell, out double days, DateOrder order = DateOrder.Unknown)
    {
        days = double.NaN;
        if (cell.Length is < 4 or > 50 || cell.Count(char.IsAsciiDigit) < 2)
            return DateForm.None;
        Match date = WholeDate().Match(cell);
        if (!date.Success)
            return PartOfDate().IsMatch(cell) ? DateForm.Possible : DateForm.None;
        int Part(string name) => int.TryParse(date.Groups[name].ValueSpan, CultureInfo.InvariantCulture, out int value) ? value : 0;
        (int year, int month, int day) = (Part("year"), Part("month"), Part("day"));
        if (date.Groups["name"] is { Success: true, Value: var name })
        {
            // The month of another language cannot be told from any other word.
            month = Array.FindIndex(DateTimeFormatInfo.InvariantInfo.MonthNames,
                known => known.StartsWith(name, StringComparison.OrdinalIgnoreCase)) + 1;
            if (month == 0)
                return year is >= 1900 and < 2100 && day <= 31 && !char.IsLetter(cell[0]) ? DateForm.Possible : DateForm.None;
        }
        if (day > 31 || month > 31)
            return DateForm.None;
        string time = date.Groups["time"].Value.ToUpperInvariant();
        if (time.Trim('0', ':', '.', ',').Length > 0 && time is not ("12:00 AM" or "12:00:00 AM"))
            return DateForm.DayAndTime;
        bool eitherWay = date.Groups["either"].Success;
        if (eitherWay && order == DateOrder.MonthFirst)
            (day, month) = (month, day);

        // A year of two digits was left at 0, since its century is not known.
        if ((eitherWay && order == DateOrder.Unknown) || year < 1
            || month is < 1 or > 12 || day < 1 || day > DateTime.DaysInMonth(year, month))
            return DateForm.UnclearDay;
        days = (new DateTime(year, month, day) - DateTime.UnixEpoch).Days;
        return DateForm.Day;
    }

    [GeneratedRegex("^" + Weekday + "(?:"
        + @"(?<year>[12]\d{3})(?<s>[-/.])(?<month>\d\d?)\k<s>(?<day>\d\d?)|(?<year>[12]\d{3})年(?<month>\d\d?)月(?<day>\d\d?)日"
        + @"|(?<year>[12]\d{3})(?<month>\d\d)(?<day>\d\d)(?=T)|(?<year>[12]\d{3})[- ]" + Name + @"[- ](?<day>\d\d?)"
        + @"|(?<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?" + Name + @",?[-/ ]?(?:de )?(?:(?<year>\d{4})|\d\d)"
        + "|" + Name + @"[- ](?<day>\d\d?)(?:st|nd|rd|th)?,?[- ](?<year>\d{4})"
        + @"|(?<either>(?<day>\d\d?)(?:(?<s>[-/]|\. ?)(?<month>\d\d?)\k<s>(?<year>[12]\d{3})|/(?<month>\d\d?)/\d\d))"
        + ")(?:(?:[T:]|,? )" + Time + ")?$", Matching)]
    private static partial Regex WholeDate();

    [GeneratedRegex("^(?:" + Time + @"|[12]\d{3}(?:[-/m](?:0?[1-9]|1[012])|-?q[1-4]|-?w\d\d?)|(?:0?[1-9]|1[012])/[12]\d{3}"
        + @"|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[- ]?(?:\d\d){1,2}|[0-3]\d[-.][0-3]\d[-.]\d\d"
        + @"|[12]\d{7}T\d{4,6}Z?)$", Matching)]
    private static partial Regex PartOfDate();
}
