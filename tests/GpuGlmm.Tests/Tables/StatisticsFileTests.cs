using System.Text;
using GpuGlmm.Tables;
using GpuGlmm.Tables.Sources;
using GpuGlmm.Tests.Support;
using static GpuGlmm.Tests.Tables.TableFiles;

namespace GpuGlmm.Tests.Tables;

/// <summary>
/// The files pupils.* hold Parquet/pupils.csv and 12 rows with coded missing hours. The scripts beside them wrote the rest.
/// </summary>
public class StatisticsFileTests
{
    private const string Formula = "score ~ hours + meals + track + (1 | school)";

    [SkippableTheory]
    [InlineData("pupils.dta")]
    [InlineData("pupils.sav")]
    [InlineData("pupils.xpt")]
    [InlineData("pupils.sas7bdat")]
    public void A_file_gives_the_fit_of_the_table_that_was_written(string name)
    {
        GlmmFit expected = Glmm.Fit(Formula, Table.Read(PathOf("../Parquet/pupils.csv")), Family.Gaussian());
        GlmmFit fit = Glmm.Fit(Formula, Table.Read(PathOf(name)), Family.Gaussian());
        Assert.Equal(expected.LogLikelihood, fit.LogLikelihood, 1e-6);
        Assert.Equal((expected.Parameters, 12), (fit.Parameters, fit.IncompleteRows));
        Assert.Empty(fit.Warnings);
    }

    [SkippableTheory]
    [InlineData("codes.dta")]
    [InlineData("codes-old.dta")]
    [InlineData("codes.sav")]
    [InlineData("codes.xpt")]
    public void Missing_codes_dates_and_text_keep_their_meaning(string name)
    {
        Table table = Table.Read(PathOf(name));
        Assert.Equal([1.5, double.NaN, double.NaN, 99], Numbers(table, "hours"));
        Assert.Equal([1, -3654, 19_783, double.NaN], Numbers(table, "day"));
        Assert.Equal("2024-03-01 08:30:00", Texts(table, "time")[0]);
        Assert.Equal<string?>(["NA", "007", null, "7"], Texts(table, "note", ColumnRole.Inferred));
    }

    [SkippableTheory]
    [InlineData("codes.dta")]
    [InlineData("codes.sav")]
    public void Value_labels_make_a_factor_in_the_order_of_the_codes(string name)
    {
        Table table = Table.Read(PathOf(name));
        Assert.Equal<string?>(["élevé", "placebo", "low", null], Texts(table, "arm", ColumnRole.Inferred));
        Assert.Equal(["placebo", "low", "élevé", "unused"], table.DeclaredLevels("arm"));
        Assert.Equal(["St Mary (7)", "St Mary (8)", "Oak", "St Mary (7)"], Texts(table, "school"));
        Assert.Equal([3, 1, 2, double.NaN], Numbers(Table.Read(PathOf(name), new ReadOptions { ValueLabels = false }), "arm"));
    }

    [SkippableFact]
    public void A_variable_with_some_labels_stays_numbers_with_a_warning()
    {
        Frame frame = Table.Read(PathOf("codes.dta")).Load([new("rating"), new("hours")]);
        Assert.Equal([1, 2, 3, 5], ((NumericColumn)frame["rating"]).Values);
        Assert.Contains("'rating' was read as numbers, since its value 2 has no label", Assert.Single(frame.Warnings).Message);
    }

    [SkippableFact]
    public void Codes_that_the_user_names_are_missing_and_need_no_label()
    {
        Table table = Table.Read(PathOf("codes.dta"), new ReadOptions { MissingValues = ["99", "2", "3"] });
        Assert.Equal([1.5, double.NaN, double.NaN, double.NaN], Numbers(table, "hours"));
        Assert.Equal<string?>(["poor", null, null, "good"], Texts(table, "rating", ColumnRole.Inferred));
    }

    [SkippableFact]
    public void A_compressed_file_of_many_blocks_is_read_in_pieces()
    {
        Table table = Table.Read(PathOf("long.zsav"));
        List<Frame> frames = [.. table.Stream([new("x"), new("last"), new("x", ColumnRole.Labels)], maxRows: 1)];
        Assert.Equal(3, frames.Count);
        Assert.Equal(Enumerable.Range(0, 40_000).Select(i => 1.0 + i % 5), frames.SelectMany(frame => ((NumericColumn)frame["x"]).Values));
        Assert.Equal(2, ((NumericColumn)frames[^1]["last"]).Values[^1]);
    }

    [SkippableTheory]
    [InlineData("pupils.dta")]
    [InlineData("pupils.sav")]
    [InlineData("pupils.xpt")]
    [InlineData("pupils.sas7bdat")]
    public void A_file_is_read_from_a_pipe_and_refused_if_truncated(string name)
    {
        byte[] bytes = File.ReadAllBytes(PathOf(name));
        Assert.Equal(252, LoadAll(Open(bytes)).RowCount);
        foreach (int length in (int[])[30, bytes.Length / 2 + 1, bytes.Length * 3 / 4 + 1])
            Assert.Contains("truncated", Refusal(() => LoadAll(Open(bytes[..length]))));
    }

    /// <summary>
    /// The letters are those that the code page's own table gives for the bytes. Only Microsoft's pages have the first three.
    /// </summary>
    [SkippableTheory]
    [InlineData("cp949", "8C63B9E6", "똠방")]
    [InlineData("gbk", "E946D6D0", "镕中")]
    [InlineData("cp932", "87408A77", "①学")]
    [InlineData("windows-1251", "E4EEE7E0", "доза")]
    public void The_encoding_of_an_old_file_can_be_named(string encoding, string bytes, string letters)
    {
        var options = new ReadOptions { Encoding = encoding };
        Assert.Equal(letters, Texts(Open(Replaced("codes-old.dta", "high", bytes), options), "arm")[0]);
        Assert.Contains(letters, Open(Replaced("codes-old.dta", "note", bytes), options).ColumnNames);
        Assert.Equal(letters + "t", Texts(Open(Replaced("long-strings-117.dta", "firs", bytes), options), "note")[0]);
    }

    [SkippableFact]
    public void Text_that_cannot_be_decoded_names_the_option()
    {
        byte[] stata = Replaced("codes-old.dta", "high", "81408140"), sas = File.ReadAllBytes(PathOf("pupils.sas7bdat"));
        sas[SasHeader.CharacterSetAt] = 254;
        Assert.Contains("ReadOptions.Encoding", Refusal(() => Open(stata)));
        Assert.Contains("is not in the encoding that was named", Refusal(() => Open(stata, new() { Encoding = "utf-8" })));
        Assert.Contains("ReadOptions.Encoding", Refusal(() => Open(sas)));
        Assert.Equal(Texts(Table.Read(PathOf("pupils.sas7bdat")), "track"), Texts(Open(sas, new() { Encoding = "cp932" }), "track"));
    }

    [SkippableFact]
    public void A_data_set_with_deleted_rows_is_refused()
    {
        // The count follows the length of a row and the number of rows, which are 41 and 252.
        byte[] bytes = File.ReadAllBytes(PathOf("pupils.sas7bdat"));
        bytes[bytes.AsSpan().IndexOf(Convert.FromHexString("2900000000000000FC00000000000000")) + 16] = 5;
        Assert.Contains("5 rows that SAS has marked as deleted", Refusal(() => Open(bytes)));
    }

    [SkippableFact]
    public void Long_strings_of_format_119_are_refused_only_if_they_are_used()
    {
        Table table = Table.Read(PathOf("long-strings-119.dta"));
        Assert.Equal([1.5, 2.5], Numbers(table, "x"));
        Assert.Contains("is a strL in Stata's format 119", Refusal(() => Texts(table, "note")));
    }

    private static byte[] Replaced(string name, string text, string hexadecimal)
    {
        byte[] bytes = File.ReadAllBytes(PathOf(name));
        Convert.FromHexString(hexadecimal).CopyTo(bytes, bytes.AsSpan().IndexOf(Encoding.ASCII.GetBytes(text)));
        return bytes;
    }

    internal static string PathOf(string name)
    {
        const string Reason = "ReadStat is not installed (libreadstat-dev on Debian).";
        Assert.True(ReadStat.IsInstalled || Environment.GetEnvironmentVariable("CI") is null, Reason);
        Skip.IfNot(ReadStat.IsInstalled, Reason);
        return Path.Combine(Repository.Root, "tests", "GpuGlmm.Tests", "Tables", "Statistics", name);
    }
}
