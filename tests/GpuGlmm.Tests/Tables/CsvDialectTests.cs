using System.Globalization;
using System.Text;
using GpuGlmm.Tables;
using static GpuGlmm.Tests.Tables.TableFiles;

namespace GpuGlmm.Tests.Tables;

public class CsvDialectTests
{
    private const string Plain = "g,x,n\nZoë,1.5,1\nb,-2.25,2\nZoë,30,3\n";

    [Theory]
    [InlineData(Plain)]
    [InlineData("g,x,n\r\nZoë,1.5,1\rb,-2.25,2\nZoë,30,3")]
    [InlineData("g;x;n\nZoë;1,5;1\nb;-2,25;2\nZoë;30;3\n")]
    [InlineData("g;x;n\nZoë;1.5;1\nb;-2.25;2\nZoë;30;3\n")]
    [InlineData("g\tx\tn\nZoë\t1,5\t1\nb\t-2,25\t2\nZoë\t30\t3\n")]
    [InlineData("g,x,n\nZoë,\"1,5\",1\nb,\"-2,25\",2\nZoë,30,3\n")]
    [InlineData("sep=|\ng|x|n\nZoë|1.5|1\nb|-2.25|2\nZoë|30|3\n")]
    [InlineData(" g , x , n \n \"Zoë\" , 1.5 , 1\n\n  \n,,\nb, -2.25, 2\nZoe\u0308\u00A0,3e1,3\n,,\n\n")]
    [InlineData("Pupils, by school\n\ng,x,n\nZoë,1.5,1\nb,\u22122.25,2\nZoë,\uFF130,3\n")]
    [InlineData("Pupils,,\nRows,3,\n,,\ng,x,n\nZoë,1.5,1\nb,-2.25,2\nZoë,30,3\n")]
    [InlineData("# made by a, b, c\ng,x,n\nZoë,1.5,1\nb,-2.25,2\nZoë,30,3\n")]
    [InlineData("\"\",\"g\",\"x\",\"n\"\n\"1\",\"Zoë\",1.5,1\n\"2\",\"b\",-2.25,2\n\"3\",\"Zoë\",30,3\n")]
    [InlineData("\"g\" \"x\" \"n\"\n\"1\" \"Zoë\" 1.5 1\n\"2\" \"b\" -2.25 2\n\"3\" \"Zoë\" 30 3\n")]
    [InlineData("  g     x  n\nZoë   1.5  1 \n  b -2.25  2\nZoë    30  3\n")]
    [InlineData("g,x,n\nZoë,1.5,1,\nb,-2.25,2,\nZoë,30,3,\n")]
    [InlineData("g,x,n,\nZoë,1.5,1\nb,-2.25,2\nZoë,+30.,3\n")]
    public void Every_dialect_gives_the_same_table(string text) => AssertPlain(Open(text));

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-32", true)]
    [InlineData("windows-1252", false)]
    public void Every_encoding_gives_the_same_table(string name, bool marked)
    {
        var encoding = TextDecoding.Named(name);
        AssertPlain(Open([.. marked ? encoding.GetPreamble() : [], .. encoding.GetBytes(Plain)]));
    }

    [Fact]
    public void The_locale_changes_nothing()
    {
        var before = CultureInfo.CurrentCulture;
        var comma = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        (comma.NumberFormat.NumberDecimalSeparator, comma.NumberFormat.NumberGroupSeparator) = (",", ".");
        CultureInfo.CurrentCulture = comma;
        try
        {
            Assert.Equal([15, 0.25], Numbers(Open("x\n1.5e1\n0.25\n"), "x"));
            Assert.Equal<string?[]>(["1.5"], Texts(Table.FromColumns(("x", new[] { 1.5 })), "x"));
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    [Fact]
    public void Another_code_page_must_be_named()
    {
        byte[] bytes = TextDecoding.Named("cp1251").GetBytes("g,x\nМосква,1\n");
        Assert.Contains("line 2 of data.csv (column 'g') is not UTF-8", Refusal(() => Texts(Open(bytes), "g")));
        Assert.Equal([1], Numbers(Open(bytes), "x"));
        Assert.Equal<string?[]>(["Москва"], Texts(Open(bytes, new() { Encoding = "windows-1251" }), "g"));
    }

    [Theory]
    [InlineData("", "is empty")]
    [InlineData("\n ,\n", "is empty")]
    [InlineData("a,b\n1,2\n3\n4,5\n", "line 3 of data.csv has 1")]
    [InlineData("a,b\n1,2\n3,4,5\n", "line 3 of data.csv has 3")]
    [InlineData("a,b,c\n1,2\n3,4\n5,6\n", "line 2 of data.csv has 2")]
    [InlineData("a,b\n1,2,5\n1,3,5\n", "line 2 of data.csv has 3")]
    [InlineData("a,b\n1,2\n3,\"x\n4,y\n", "quote that opens at line 3")]
    [InlineData("a,b\n1,\"w\n3,\"x\"\n4,y\n", "quote that opens at line 2")]
    [InlineData("a,b,a\n1,2,3\n", "Columns 1 and 3 of data.csv are both named 'a'")]
    [InlineData("a,b\n\"x\ny\",2\n\nz,3\nz,oops\n", "line 6 of data.csv has 'oops'")]
    [InlineData("a,b\nx,kg\ny,2\nz,3\n", "line 2 of data.csv has 'kg'")]
    [InlineData("a\tb\n1\t1,234\n2\t2,500\n", "ReadOptions.DecimalMark")]
    [InlineData("a;b\n1;1.234\n2;17\n", "ReadOptions.DecimalMark")]
    [InlineData("a,b\n1,12%\n2,15%\n", "'12%'")]
    [InlineData("a,b\nx,1\ny,2\nTotal,3\n", "line 4 of data.csv, is a row of totals")]
    [InlineData("\u0001\u0002\0\0abc", "not a text")]
    public void A_bad_or_ambiguous_file_is_refused_with_its_cause(string text, string cause) =>
        Assert.Contains(cause, Refusal(() => LoadAll(Open(text))));

    [Fact]
    public void Options_settle_what_is_ambiguous()
    {
        const string Text = "a\tb\n1\t1,234\n2\t-99\n";
        Assert.Equal([1234, -99], Numbers(Open(Text, new() { DecimalMark = '.' }), "b"));
        Assert.Equal([1.234, double.NaN], Numbers(Open(Text, new() { DecimalMark = ',', MissingValues = ["-99"] }), "b"));
        Assert.Equal([2], Numbers(Open("p:q\na:b\n1:2\n", new() { Delimiter = ':', SkipLines = 1 }), "b"));
        Assert.Equal([1234.5, 1e6], Numbers(Open("a;b\n1;1.234,5\n2;1 000 000\n"), "b"));
    }

    [Fact]
    public void Numbers_may_name_columns_below_a_title() =>
        Assert.Equal([4, 6], Numbers(Open("Sales\nshop,2019,2020\na,3,4\nb,5,6\n"), "2020"));

    [Fact]
    public void A_header_of_two_rows_gets_the_number_to_skip() =>
        Assert.Contains("ReadOptions.SkipLines = 1", Refusal(() => Load(Open("Who,What\ng,x\na,1\n"), "x")));

    [Fact]
    public void Limits_are_enforced()
    {
        Assert.Contains("limit of 100000 columns", Refusal(() => Open(new StringBuilder().Insert(0, "a,", 100_001).ToString())));
        string rows = new StringBuilder("a,b\n").Insert(4, "1,2\n", 30).ToString();
        Assert.Contains("line 32", Refusal(() => LoadAll(Open(rows + new string('x', TableLimits.LineBytes + 1)))));
    }

    private static void AssertPlain(Table table)
    {
        Assert.Equal(["g", "x", "n"], table.ColumnNames);
        Assert.Equal<string?[]>(["Zoë", "b", "Zoë"], Texts(table, "g", ColumnRole.Inferred));
        Assert.Equal([1.5, -2.25, 30], Numbers(table, "x"));
        Assert.Equal([1, 2, 3], Numbers(table, "n"));
    }
}
