using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using GpuGlmm.Tests.Support;
using static GpuGlmm.Tests.Tables.TableFiles;

namespace GpuGlmm.Tests.Tables;

/// <summary>Rows that are not observations, and observations that a quote hides.</summary>
public class StrayRowTests
{
    private const string Header = "school,track,hours,score\n";

    [Theory]
    [InlineData("Total", 60, 1)]
    [InlineData("Gesamt:", 60, 1)]
    [InlineData("Total général", 40_000, 1)]
    [InlineData("ИТОГО", 60, 1)]
    [InlineData("合计", 1000, 1)]
    [InlineData("Mean", 60, 60)]
    [InlineData("Overall average", 1000, 1000)]
    [InlineData("SD", 60, 97)]
    public void A_closing_summary_is_refused(string label, int rows, int divisor) => Assert.StartsWith(
        $"error: The row labelled '{label}', line {rows + 2} ", Remarks(Header + Rows(0, rows) + Summary($"{label},", 0, rows, divisor)));

    [Fact]
    public void A_summary_is_found_wherever_it_and_its_label_are()
    {
        Assert.Contains("'Total', line 62", Remarks(Header + Rows(0, 60) + Summary("Total,", 0, 60) + Summary("Mean,", 0, 60, 60)));
        Assert.Contains("'Total', line 62", Remarks(Header + Rows(0, 60) + Summary("S4,Total", 0, 60)));
        Assert.Contains("'Total', line 2", Remarks(Header + Summary("Total,general", 0, 60) + Rows(0, 60)));
        Assert.Contains("'Total', line 62", Remarks(
            Header + Regex.Replace(Rows(0, 60), "general|academic", "mean") + Summary("Total,mean", 0, 60)));
        Assert.Contains("The last row, line 62", Remarks(Header + Rows(0, 60) + Summary("Kokku,general", 0, 60)));
        Assert.Contains("The last row, line 5002", Remarks(Header + Rows(0, 5000) + Summary(",", 0, 5000)));
    }

    [Theory]
    [InlineData("Subtotal,general", 1)]
    [InlineData("S{0} Total,general", 1)]
    [InlineData("S{0},mean", 12)]
    public void Subtotals_are_found(string label, int divisor) => Assert.Matches("labelled.*total", Remarks(Header + string.Concat(
        Enumerable.Range(0, 9).Select(s =>
            Rows(12 * s, 12) + Summary(string.Format(CultureInfo.InvariantCulture, label, s), 12 * s, 12, divisor)))));

    [Theory]
    [InlineData("Total,general", 400, 400, 1)]
    [InlineData("S4,ИТОГО", 40_000, 40_000, 1)]
    [InlineData("\"North region total\",general", 40_000, 700, 1)]
    [InlineData("Moyenne,general", 900, 900, 900)]
    [InlineData("Mean,general", 16_384, 16_384, 16_384)]
    public void A_summary_in_the_middle_of_a_long_file_is_found(string labels, int above, int covered, int divisor)
    {
        string text = Header + Rows(0, above) + Summary(labels, above - covered, covered, divisor) + Rows(above, 20_000);
        Assert.Matches($@"^warning \(summary-rows\): The row labelled '[^']+', line {above + 2} [^\n]*$", Remarks(text));

        // The label is in a column that is not read.
        Assert.Single(Open(Gzip(text)).Load([new("score")]).Warnings);
    }

    [Fact]
    public void A_total_of_many_negative_numbers_is_found()
    {
        string rows = string.Concat(Enumerable.Range(0, 5000).Select(i => FormattableString.Invariant($"S{i / 10},{i % 10 - 7}\n")));
        Assert.Contains("'Total', line 5002", Remarks($"school,change\n{rows}Total,-12500\n{rows}"));
        Assert.Contains("'Total', line 5002", Remarks($"school,change\n{rows}Total,-6000\nTotal,-6500\n{rows}"));
    }

    [Theory]
    [InlineData("S400,", "Total,")]
    [InlineData("S400,academic", "S400,total hip")]
    [InlineData("S400,general,4.625", "Mean Girls,general,4.625")]
    public void A_true_label_in_the_middle_may_be_such_a_word(string label, string word)
    {
        Assert.Contains(label, Rows(0, 10_000));
        Assert.Empty(Remarks(Header + Rows(0, 10_000).Replace(label, word, StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData("S4,", "Total,")]
    [InlineData("S4,", "Mean,")]
    [InlineData("S4,", "SD,")]
    [InlineData("general", "average")]
    [InlineData("general", "total hip")]
    [InlineData("general", "N")]
    public void A_true_label_may_be_such_a_word(string label, string word) =>
        Assert.Empty(Remarks(Header + Rows(0, 60).Replace(label, word, StringComparison.Ordinal)));

    [Theory]
    [InlineData(",", 20, 40, "error: A quote that opens at line 22")]
    [InlineData("\t", 20, 40, "error: A quote that opens at line 22")]
    [InlineData(",", 58, 59, "warning (quotes): A quote that opens at line 60")]
    public void Stray_quotes_that_hide_rows_are_named(string delimiter, int opens, int closes, string remark) => Assert.StartsWith(
        remark,
        Remarks(WithNotes(i => i == opens ? "\"tall" : i == closes ? "5' 2\"" : "").Replace(",", delimiter, StringComparison.Ordinal)));

    [Fact]
    public void A_note_of_several_lines_is_no_stray_quote() =>
        Assert.Empty(Remarks(WithNotes(i => i % 7 == 0 ? "\"likes a, b, c, d, e\nand f, g, h, i, j\nor k, l, m, n, o\"" : "5' 2\"")));

    [Theory]
    [InlineData("\"g\" \"x\"\n\"1\" \"a, b\" 1.5\n\"2\" \"c, d\" 2\n", "a, b")]
    [InlineData("\"g\" \"x\"\n\"a; b\" 1.5\n\"c; d\" 2\n", "a; b")]
    [InlineData("g x\n1 a 1,5\n2 c 2,0\n", "a")]
    [InlineData("\"g\" \"x\"\n\"1\" \"a \\\"b\\\" 5\\\"\" 1.5\n\"2\" \"c\" 2\n", "a \"b\" 5\"")]
    [InlineData("\"g\" \"x\"\n\"1\" \"C:\\\" 1.5\n\"2\" \"c\" 2\n", "C:\\")]
    public void What_write_table_writes_is_read(string text, string label)
    {
        Assert.Equal(label, Texts(Open(text), "g")[0]);
        Assert.Equal([1.5, 2], Numbers(Open(text), "x"));
    }

    [Theory]
    [InlineData("(\u00B5/\u00FD\u0004", "Zstandard")]
    [InlineData("BZh91AY&SY", "bzip2")]
    [InlineData("\u00FD7zXZ\0", "xz")]
    [InlineData("<stata_dta><header>", "Stata")]
    [InlineData("r\u0002\u0001\0", "Stata")]
    [InlineData("$FL2@(#) SPSS", "SPSS")]
    [InlineData("HEADER RECORD*******LIBRARY", "SAS transport")]
    [InlineData("\0\0\0\0\0\0\0\0\0\0\0\0\u00C2\u00EA\u0081`", "SAS data set")]
    public void Another_format_is_named(string start, string name) =>
        Assert.Contains(name, Refusal(() => Open(Encoding.Latin1.GetBytes(start))));

    [Fact]
    public void A_format_is_named_inside_gzip() => Assert.Contains("an R data file", Refusal(() => Open(Gzip("X\n\0\0\0\u0003"))));

    [Fact]
    public void Every_command_passes_on_the_doubts_of_reading()
    {
        using var files = new TableFiles();
        string data = files.Write("d.csv", WithNotes(i => i == 58 ? "\"tall" : i == 59 ? "5' 2\"" : "")), model = files.PathOf("m.json");
        string[] fit = ["fit", data, "score ~ hours + (1 | school)", "--family", "gaussian"];
        string[][] commands =
        [
            [.. fit, "--save", model], [.. fit, "--memory", "100GB"], ["predict", model, data],
            ["eiv", data, "score ~ hours", "--reliability", "hours=0.9"],
        ];
        Assert.All(commands, command => Assert.Contains("warning (quotes)", ToolRun.Of(command).Error));
    }

    private static double Hours(int i) => i * 37 % 80 / 8.0;

    private static double Score(int i) => 30 + i * 53 % 401 / 10.0;

    private static string Row(int i) =>
        FormattableString.Invariant($"S{i / 12},{(i % 3 == 0 ? "academic" : "general")},{Hours(i)},{Score(i):F1}");

    private static string Rows(int first, int count) => string.Concat(Enumerable.Range(first, count).Select(i => Row(i) + "\n"));

    private static string Summary(string labels, int first, int count, int divisor = 1) => FormattableString.Invariant(
        $"{labels},{Enumerable.Range(first, count).Sum(Hours) / divisor:F2},{Enumerable.Range(first, count).Sum(Score) / divisor:F2}\n");

    private static string WithNotes(Func<int, string> note) =>
        Header.TrimEnd() + ",note\n" + string.Concat(Enumerable.Range(0, 60).Select(i => $"{Row(i)},{note(i)}\n"));
}
