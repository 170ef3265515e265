using System.IO.Compression;
using static GpuGlmm.Tests.Tables.TableFiles;

namespace GpuGlmm.Tests.Tables;

public class WorkbookTests
{
    [Fact]
    public void A_sheet_is_read_by_the_rules_of_text_files()
    {
        object?[][] rows = [["Pupils"], [], ["g", "x", "bad"], ["007", 1.234, 1], ["7", null, "two"]];
        var table = Open(Workbook(rows));
        Assert.Equal<string?[]>(["007", "7"], Texts(table, "g"));
        Assert.Equal([1.234, double.NaN], Numbers(table, "x"));
        Assert.Contains("row 5 of data.csv has 'two'", Refusal(() => Load(table, "bad")));
        Assert.Contains("truncated, corrupt", Refusal(() => Open(Workbook(rows)[..^30])));
    }

    [Fact]
    public void One_of_several_sheets_must_be_named()
    {
        byte[] bytes = Workbook([["x"], [1]], [["x"], [2]]);
        Assert.Contains("'S1', 'S2'", Refusal(() => Open(bytes)));
        Assert.Equal([2], Numbers(Open(bytes, new() { Sheet = "S2" }), "x"));
    }

    [Fact]
    public void A_sheet_of_notes_is_passed_over() =>
        Assert.Equal([1, 3], Numbers(Open(Workbook([["Read me"], ["Notes"]], [["x", "y"], [1, 2], [3, 4]])), "x"));

    [Fact]
    public void A_strict_workbook_is_read_with_its_dates()
    {
        var table = Open(Workbook([[["seen", "x"], [new DateTime(1970, 1, 11), 1.5], [new DateTime(1971, 1, 1), 2]]], [], strict: true));
        Assert.Equal([10, 365], Numbers(table, "seen"));
        Assert.Equal([1.5, 2], Numbers(table, "x"));
    }

    [Fact]
    public void Merged_cells_share_their_value_but_titles_and_headings_do_not_become_data()
    {
        object?[][] rows =
            [["Pupils"], ["g", 2024], [null, "pre", "post"], ["a", 1, 2], [null, 3, 4], ["b", 5], [null, 7, 8], ["c", null, 9]];
        var table = Open(Workbook([rows], ["A1:C1", "A2:A3", "B2:C2", "A4:A5", "A6:A7", "B6:C6"], strict: false));
        Assert.Equal(["g", "pre", "post"], table.ColumnNames);
        Assert.Equal<string?[]>(["a", "a", "b", "b", "c"], Texts(table, "g"));
        Assert.Equal([1, 3, 5, 7, double.NaN], Numbers(table, "pre"));
        Assert.Equal([2, 4, 5, 8, 9], Numbers(table, "post"));
    }

    [Fact]
    public void A_header_that_is_two_rows_tall_is_one_header() =>
        Assert.Equal([2], Numbers(Open(Workbook([[["g", "x"], [], [1, 2]]], ["A1:A2", "B1:B2"], strict: false)), "x"));

    [Fact]
    public void A_total_in_the_middle_of_a_long_sheet_is_found()
    {
        object?[][] rows = [.. Enumerable.Range(0, 1000).Select(i => (object?[])[$"S{i / 10}", i % 5])];
        object?[][] sheet = [["school", "visits"], .. rows, ["Total", 2000], .. rows];
        Assert.Contains("'Total', row 1002", Remarks(() => Open(Workbook(sheet))));
    }

    [Theory]
    [InlineData("pupils.csv", "is a zip archive")]
    [InlineData("content.xml", "is an OpenDocument file")]
    public void Another_archive_is_named_for_what_it_is(string entry, string what)
    {
        var bytes = new MemoryStream();
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Create))
            zip.CreateEntry(entry);
        Assert.Contains(what, Refusal(() => Open(bytes.ToArray())));
    }

    private static byte[] Workbook(params object?[][][] sheets) => Workbook(sheets, [], strict: false);

    private static byte[] Workbook(object?[][][] sheets, string[] merged, bool strict)
    {
        (string host, string year) = strict ? ("http://purl.oclc.org/ooxml", "") : ("http://schemas.openxmlformats.org", "/2006");
        (string main, string links) = ($"xmlns='{host}/spreadsheetml{year}/main'", $"{host}/officeDocument{year}/relationships");
        string merges = $"<mergeCells>{string.Concat(merged.Select(range => $"<mergeCell ref='{range}'/>"))}</mergeCells>";
        static string Cell(object? value, string place) => value switch
        {
            null => "",
            string => $"<c r='{place}' t='inlineStr'><is><t>{value}</t></is></c>",
            DateTime day => $"<c r='{place}' t='d'><v>{day:s}</v></c>",
            _ => FormattableString.Invariant($"<c r='{place}'><v>{value}</v></c>"),
        };
        static string Row(object?[] cells, int r) =>
            $"<row r='{r + 1}'>{string.Concat(cells.Select((value, c) => Cell(value, $"{(char)('A' + c)}{r + 1}")))}</row>";
        static string Rows(object?[][] rows) => string.Concat(rows.Select(Row));
        string Each(Func<int, string> item) => string.Concat(Enumerable.Range(1, sheets.Length).Select(item));

        var bytes = new MemoryStream();
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            void Add(string name, string xml)
            {
                using var writer = new StreamWriter(zip.CreateEntry(name).Open());
                writer.Write(xml);
            }
            Add("xl/workbook.xml",
                $"<workbook {main} xmlns:r='{links}'><sheets>" +
                $"{Each(i => $"<sheet name='S{i}' sheetId='{i}' r:id='r{i}'/>")}</sheets></workbook>");
            Add("xl/_rels/workbook.xml.rels", "<Relationships xmlns='http://schemas.openxmlformats.org/package/2006/relationships'>" +
                Each(i => $"<Relationship Id='r{i}' Type='{links}/worksheet' Target='worksheets/sheet{i}.xml'/>") + "</Relationships>");
            foreach (var (i, rows) in sheets.Index())
                Add($"xl/worksheets/sheet{i + 1}.xml", $"<worksheet {main}><sheetData>{Rows(rows)}</sheetData>{merges}</worksheet>");
        }
        return bytes.ToArray();
    }
}
