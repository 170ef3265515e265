using System.Text.RegularExpressions;

namespace GpuGlmm.Tables.Sources;

/// <summary>A file format of Stata, SPSS or SAS. Each stores a date as a number, and says so only in a display format.</summary>
/// <param name="Name">For messages.</param>
/// <param name="Parser">The end of the name of ReadStat's function for it.</param>
/// <param name="Epoch">The time that is stored as 0.</param>
/// <param name="DateFormats">A pattern for each kind of display format that shows dates, and the time that is stored as 1.</param>
internal sealed record StatisticsFormat(string Name, string Parser, DateTime Epoch, (string Pattern, TimeSpan Unit)[] DateFormats)
{
    /// <summary>A transport file is a whole number of records of this length. Nothing else shows that it is complete.</summary>
    public const int TransportRecordBytes = 80;

    private static readonly TimeSpan Day = TimeSpan.FromDays(1), Second = TimeSpan.FromSeconds(1);

    private static readonly StatisticsFormat
        Stata = new("Stata", "dta", new(1960, 1, 1), [("^%-?t?d", Day), ("^%-?t[cC]", TimeSpan.FromMilliseconds(1))]),
        Spss = new("SPSS", "sav", new(1582, 10, 14), [(@"^([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)[\d.]*$", Second)]),
        Sas = new("SAS data set", "sas7bdat", new(1960, 1, 1),
        [
            (@"^(DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(E|B|IS)8601DA|MONYY|WEEKDAT[EX]|WORDDAT[EX])[\d.]*$", Day),
            (@"^(DATETIME|DATEAMPM|(E|B|IS)8601DT)[\d.]*$", Second),
        ]);

    public bool IsSasDataSet => this == Sas;

    public static StatisticsFormat SasTransport { get; } = Sas with { Name = "SAS transport", Parser = "xport" };

    /// <summary>The format that a file's first bytes show, if it is one of these.</summary>
    public static StatisticsFormat? Of(byte[] head) =>
        head.AsSpan().StartsWith("<stata_dta>"u8) || head is [>= 102 and <= 115, 1 or 2, 1, ..] ? Stata
        : head is [(byte)'$', (byte)'F', (byte)'L', (byte)'2' or (byte)'3', ..] ? Spss
        : head.AsSpan().StartsWith("HEADER RECORD*******LIB"u8) ? SasTransport
        : head is [0, _, _, _, _, _, _, _, _, _, _, _, 0xC2, 0xEA, 0x81, ..] ? Sas
        : null;

    /// <summary>The time that is stored as 1 under a display format, or null if it does not show dates.</summary>
    public TimeSpan? DateUnit(string displayFormat) =>
        Array.Find(DateFormats, dates => Regex.IsMatch(displayFormat, dates.Pattern)) is (not null, var unit) ? unit : null;
}
