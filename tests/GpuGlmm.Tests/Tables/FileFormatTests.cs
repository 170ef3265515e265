using System.IO.Compression;
using GpuGlmm.Tables;
using static GpuGlmm.Tests.Tables.TableFiles;

namespace GpuGlmm.Tests.Tables;

public class FileFormatTests
{
    [Fact]
    public void Gzip_is_read_whole_or_refused()
    {
        byte[] bytes = Gzip("x\n" + string.Join('\n', Enumerable.Range(1, 200)) + "\n");
        Assert.Equal(20_100, Numbers(Open(bytes), "x").Sum());
        Assert.Equal(20_107, Numbers(Open([.. bytes, .. Gzip("7\n")]), "x").Sum());
        for (int length = 2; length < bytes.Length; length++)
            Assert.Contains("truncated or corrupt", Refusal(() => Numbers(Open(bytes[..length]), "x")));
    }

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

    private static byte[] Workbook(params object?[][][] sheets)
    {
        const string Main = "xmlns='http://schemas.openxmlformats.org/spreadsheetml/2006/main'";
        const string Links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        static string Cell(object? value, string place) => value switch
        {
            null => "",
            string => $"<c r='{place}' t='inlineStr'><is><t>{value}</t></is></c>",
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
                $"<workbook {Main} xmlns:r='{Links}'><sheets>" +
                $"{Each(i => $"<sheet name='S{i}' sheetId='{i}' r:id='r{i}'/>")}</sheets></workbook>");
            Add("xl/_rels/workbook.xml.rels", "<Relationships xmlns='http://schemas.openxmlformats.org/package/2006/relationships'>" +
                Each(i => $"<Relationship Id='r{i}' Type='{Links}/worksheet' Target='worksheets/sheet{i}.xml'/>") + "</Relationships>");
            foreach (var (i, rows) in sheets.Index())
                Add($"xl/worksheets/sheet{i + 1}.xml", $"<worksheet {Main}><sheetData>{Rows(rows)}</sheetData></worksheet>");
        }
        return bytes.ToArray();
    }
}
