using GpuGlmm.Tables;
using static GpuGlmm.Tests.Tables.TableFiles;

namespace GpuGlmm.Tests.Tables;

/// <summary>Every row of a folder or glob counts once, or a message names the file.</summary>
public sealed class FolderTests : IDisposable
{
    private readonly TableFiles files = new();

    [Fact]
    public void Parts_are_known_by_their_columns_and_other_files_draw_no_warning()
    {
        files.Write("a.csv", Part(0));
        files.Write("b.txt", Part(10));
        files.Write("part-00002", Part(20));
        files.Write("part-00003.csv", "");
        File.WriteAllBytes(files.PathOf("part-00004.csv.gz"), Gzip(""));
        files.Write("README.txt", "Pupils, by term.\nAsk us, please.\n");
        files.Write("fit.R", "x <- 1\n");
        files.Write("_temporary/0/a.csv", Part(0));
        files.Write("results/estimates.csv", "term,estimate\nx,1\n");
        Assert.Equal(Enumerable.Range(0, 30).Select(i => (double)i), Numbers(Table.Read(files.Folder), "x"));
        Assert.Empty(Remarks(() => Table.Read(files.Folder)));
    }

    [Theory]
    [InlineData("b.csv.bak", "g,x\n1,2\n")]
    [InlineData("_b.csv", "g,x\n1,2\n")]
    [InlineData("2024/b.csv", "g,x\n1,2\n")]
    [InlineData("b.txt", "1,2\n3,4\n")]
    [InlineData("b.csv.zst", "anything")]
    [InlineData("b.csv", "")]
    public void A_file_that_may_be_a_lost_part_is_named(string name, string text)
    {
        files.Write("a.csv", Part(0));
        string path = Path.GetFullPath(files.Write(name, text));
        Assert.StartsWith($"warning (files): {path} may", Remarks(() => Table.Read(files.Folder)));
    }

    [Theory]
    [InlineData("a.csv.gz", "error: ")]
    [InlineData("a (1).csv", "error: ")]
    [InlineData("a.parquet", "warning (files): ")]
    [InlineData("all.csv", "warning (files): ")]
    public void A_part_that_is_there_twice_is_named(string name, string remark)
    {
        string first = files.Write("a.csv", Part(0));
        files.Write("b.csv", Part(10));
        files.Write(name, Part(0, name == "all.csv" ? 20 : 10));
        if (name == "a.csv.gz")
            File.WriteAllBytes(files.PathOf(name), Gzip(Part(0)));
        if (name == "a.parquet")
            TableWriter.Write(files.PathOf(name), [[.. LoadAll(Table.Read(first)).Columns]]);
        foreach (string path in new[] { files.Folder, files.PathOf("*") })
            Assert.All([remark, name, "twice"], words => Assert.Contains(words, Remarks(() => Table.Read(path))));
    }

    [Theory]
    [InlineData("csv")]
    [InlineData("parquet")]
    public void Partitions_are_columns(string format)
    {
        foreach (string folder in new[] { "year=2023/city=S%C3%A3o Paulo%2FSP", "year=2024/city=__HIVE_DEFAULT_PARTITION__", "_temporary" })
        {
            Directory.CreateDirectory(files.PathOf(folder));
            TableWriter.Write(files.PathOf($"{folder}/part-0.{format}"), [[new NumericColumn("x", [1, 2, 3, 4, 5])]]);
        }
        foreach (string path in new[] { files.Folder, files.PathOf($"**/*.{format}") })
        {
            var table = Table.Read(path);
            Assert.Equal(["x", "year", "city"], table.ColumnNames);
            Assert.Equal([.. Enumerable.Repeat(2023.0, 5), .. Enumerable.Repeat(2024.0, 5)], Numbers(table, "year"));
            Assert.Equal<string?[]>([.. Enumerable.Repeat("São Paulo/SP", 5), .. new string?[5]], Texts(table, "city"));
            Assert.Equal(30, ((NumericColumn)table.Load([new("year"), new("x")])["x"]).Values.Sum());
            Assert.Empty(Remarks(() => table));
        }
    }

    [Fact]
    public void The_old_files_of_a_delta_table_get_a_warning()
    {
        files.Write("part-0.csv", Part(0));
        files.Write("_delta_log/0.json", "{}");
        Assert.Contains("Delta Lake", Remarks(() => Table.Read(files.Folder)));
    }

    public void Dispose() => files.Dispose();

    private static string Part(int first, int rows = 10) =>
        "g,x\n" + string.Concat(Enumerable.Range(first, rows).Select(i => $"{i % 3},{i}\n"));
}
