using GpuGlmm.Tables;
using static GpuGlmm.Tests.Tables.TableFiles;

namespace GpuGlmm.Tests.Tables;

/// <summary>Missing values, thousands, dates and ids, as other programs spell them.</summary>
public class CellSpellingTests
{
    [Theory]
    [InlineData(@"\N .a .z .A ._ #NULL! #DIV/0! #VALUE! #NAME? #WERT! #NV (null) NaT 0000-00-00", true)]
    [InlineData(@"#1 #fff #A1 .cs N None \n 0000 #wow!", false)]
    public void Codes_are_missing_and_labels_are_not(string cells, bool missing)
    {
        string[] codes = cells.Split(' ');
        var table = Column(codes);
        Assert.Equal(codes.Select(code => missing ? null : code), Texts(table, "x"));
        if (missing)
            Assert.Equal([0, 1], Numbers(Column([.. codes, "0", "1"]), "x").Where(double.IsFinite));
    }

    [Fact]
    public void Stated_codes_replace_the_usual_ones_and_match_by_value()
    {
        var table = Open("g,x\n.c,-99.00\nNA,-99\n.h,-9.9\n", new() { MissingValues = ["-99"] });
        Assert.Equal<string?[]>([".c", "NA", ".h"], Texts(table, "g"));
        Assert.Equal([double.NaN, double.NaN, -9.9], Numbers(table, "x"));
    }

    [Fact]
    public void Words_for_missing_do_not_make_a_factor_of_numbers() =>
        Assert.Contains("line 2 of data.csv has 'None'", Refusal(() => Load(Column("None", "None", "-", "None", "0", "1"), "x")));

    [Theory]
    [InlineData("g;x\na;987\nb;1,234\n", "error: Column 'x' has values such as '1,234'")]
    [InlineData("g;x\na;\"987\"\nb;\"-12,000\"\n", "error: Column 'x'")]
    [InlineData("g;x\na;2,500\nb;1,234\n", "warning (thousands): Column 'x'")]
    [InlineData("g\tx\na\t987\nb\t1.234\n", "warning (thousands): Column 'x'")]
    [InlineData("z;x\n0,5;987\n1,5;1,234\n", "warning (thousands): Column 'x'")]
    public void A_mark_that_may_separate_thousands_is_named(string text, string remark) => Assert.StartsWith(remark, Remarks(text));

    [Theory]
    [InlineData("g;x\na;987\nb;1,234\nc;0,125\n")]
    [InlineData("z;x\n0,5;2,500\n1,5;1,234\n")]
    [InlineData("g,x\na,2.500\nb,1.234\nc,250.000\nd,0\n")]
    [InlineData("g,x\na,150\nb,120.125\n")]
    public void Three_decimals_are_no_cause_for_alarm(string text) => Assert.Empty(Remarks(text));

    [Fact]
    public void Thousands_are_found_far_down_and_settled_by_the_stated_mark()
    {
        string text = "i;x\n" + string.Concat(Enumerable.Range(0, 40_000).Select(i => $"{i};{(i == 39_000 ? "1,050" : "987")}\n"));
        Assert.Contains("'1,050'", Refusal(() => Open(text).Stream([new("x")], 100).First()));
        Assert.Equal(1050, Numbers(Open(text, new() { DecimalMark = '.' }), "x")[39_000]);
    }

    /// <summary>R's as.numeric(as.Date("2024-03-01")) is 19783.</summary>
    [Theory]
    [InlineData("2024-03-01")]
    [InlineData("2024/3/1")]
    [InlineData("2024-03-01 00:00:00")]
    [InlineData("2024-03-01T00:00:00.000Z")]
    [InlineData("01mar2024")]
    [InlineData("01MAR2024:00:00:00")]
    [InlineData("1-Mar-2024")]
    [InlineData("Friday, 1 March 2024")]
    [InlineData("Mar 1, 2024")]
    public void A_date_is_a_number_of_days_except_as_a_group_or_factor(string date)
    {
        var table = Column(date, "NA", "1969-12-31");
        Assert.Equal([19783, double.NaN, -1], Numbers(table, "x"));
        Assert.Equal<string?[]>([date, null, "1969-12-31"], Texts(table, "x"));
        Assert.Equal<string?[]>([date, null, "1969-12-31"], Texts(table, "x", ColumnRole.Factor));
    }

    [Theory]
    [InlineData("01/03/2024", "one certain day")]
    [InlineData("3/1/24", "one certain day")]
    [InlineData("1.3.2024", "one certain day")]
    [InlineData("01-Mar-24", "one certain day")]
    [InlineData("2023-02-29", "one certain day")]
    [InlineData("2024-03-01 08:30:00+01:00", "only whole dates")]
    [InlineData("3/1/2024 8:30 PM", "only whole dates")]
    [InlineData("soon", "not a date")]
    public void What_cannot_be_counted_in_days_is_refused(string cell, string cause) =>
        Assert.Matches($"holds dates.*line 4 .*{cause}.*factor", Refusal(() => Load(Column("2024-01-01", "2024-01-02", cell), "x")));

    [Fact]
    public void A_day_above_twelve_settles_the_order_of_day_and_month()
    {
        Assert.Equal([19783, 19795], Numbers(Column("01.03.2024", "13.03.2024"), "x"));
        Assert.Equal([19783, 19795], Numbers(Column("3/1/2024", "3/13/2024"), "x"));
        Assert.Contains("one certain day", Refusal(() => Load(Column("13/3/2024", "3/13/2024"), "x")));
    }

    [Fact]
    public void A_few_times_or_months_are_categories_and_many_are_not()
    {
        Assert.IsType<TextColumn>(Load(Column("08:00", "12:00", "2024-03", "2019-20", "1:10", "1.2.10", "10 mg 20"), "x"));
        Assert.Contains("dates or times", Refusal(() => Load(Column([.. Enumerable.Range(10, 40).Select(m => $"08:{m}")]), "x")));
    }

    [Fact]
    public void A_date_gives_the_fit_of_its_days_and_can_be_compared_and_predicted()
    {
        int[] days = [.. Enumerable.Range(0, 40).Select(i => 19_780 + i * 7 % 10)];
        Table With(Array seen) => Table.FromColumns(
            ("y", days.Select((day, i) => 0.3 * day + i % 4 + Math.Sin(i)).ToArray()), ("g", days.Select((_, i) => i % 4).ToArray()),
            ("seen", seen));
        Table dated = With(Array.ConvertAll(days, day => DateTime.UnixEpoch.AddDays(day))), counted = With(days);
        GlmmFit fit = Glmm.Fit("y ~ seen + I(seen == '2024-03-01') + I(seen > '2024-03-04') + (1 | g)", dated, Family.Gaussian());
        GlmmFit expected = Glmm.Fit("y ~ seen + I(seen == 19783) + I(seen > 19786) + (1 | g)", counted, Family.Gaussian());
        Assert.Equal(expected.Fixed.Select(c => c.Estimate), fit.Fixed.Select(c => c.Estimate));
        Assert.Equal(expected.Predict(counted)["prediction"], fit.Predict(dated)["prediction"]);

        fit = Glmm.Fit("y ~ relevel(factor(seen), ref = '2024-02-28') + seen:g + (1 | g)", dated, Family.Gaussian());
        expected = Glmm.Fit("y ~ relevel(factor(seen), ref = '19781') + seen:g + (1 | g)", counted, Family.Gaussian());
        Assert.EndsWith(")2024-02-27", fit.Fixed[1].Name);
        Assert.Equal(expected.Predict(counted)["prediction"], fit.Predict(dated)["prediction"]);
    }

    [Fact]
    public void Dates_in_memory_are_days_too()
    {
        var table = Table.FromColumns(
            ("a", new DateTime?[] { new(2024, 3, 1), null }), ("b", new[] { new DateOnly(1970, 1, 2), new(1970, 1, 1) }));
        Assert.Equal([19783, double.NaN], Numbers(table, "a"));
        Assert.Equal([1, 0], Numbers(table, "b"));
    }

    [Theory]
    [InlineData("7", "007", true)]
    [InlineData("7", "7.00", true)]
    [InlineData("0", "00", true)]
    [InlineData("7", "+7", true)]
    [InlineData("007", "'007", true)]
    [InlineData("100000", "1e+05", true)]
    [InlineData("1234", "1,234", true)]
    [InlineData("S7", "s-007", true)]
    [InlineData("School 7", "school_07", true)]
    [InlineData("3f2a-9b", "3F2A-9B", true)]
    [InlineData("1.1", "1.10", false)]
    [InlineData("1.5", "1.05", false)]
    [InlineData("1-11", "11-1", false)]
    [InlineData("1 11", "11 1", false)]
    [InlineData("7", "-7", false)]
    [InlineData("7", "70", false)]
    [InlineData("A", "A-", false)]
    [InlineData("01a2", "1a02", false)]
    public void Two_spellings_of_an_id_get_a_warning(string first, string second, bool alike) =>
        Assert.Equal(alike ? 1 : 0, Column(first, second).Load([new("x", ColumnRole.Labels)]).Warnings.Count);

    [Fact]
    public void Two_spellings_are_found_among_any_number_of_ids()
    {
        const int Ids = 120_000;
        ColumnRequest[] ids = [new("x", ColumnRole.Labels)];
        IEnumerable<string> plain = Enumerable.Range(1, Ids).Select(i => $"{i}");
        Assert.Contains(
            $"'77' (line 78 of data.csv) and '77.0' (line {Ids + 2} ", Column([.. plain, "77.0"]).Load(ids).Warnings[0].Message);

        TableScan scan = Column([.. plain, .. plain.Take(100).Select(id => $"0{id}")]).Scan(ids, 1, default);
        scan.Survey(maxRows: 1, _ => { });
        Assert.Equal("labels", Assert.Single(scan.Warnings).Code);
    }

    [Fact]
    public void Case_is_meant_in_generated_ids() => Assert.Empty(
        Column([.. from a in "aAbBcC" from b in "aAbB" from c in "xXyY" select $"00{a}{b}{c}"]).Load([new("x")]).Warnings);

    private static Table Column(params string[] cells) => Open("i,x\n" + string.Concat(cells.Select(cell => $"1,\"{cell}\"\n")));
}
