using System.Text;
using ExcelDataReader;
using GpuGlmm.Tables.Csv;

namespace GpuGlmm.Tables.Sources;

/// <summary>An Excel sheet, copied to CSV with one line a row, so that the rules of text files apply to it.</summary>
internal static class Workbook
{
    public static TableSource Open(ByteSource bytes, ReadOptions options)
    {
        // The reader looks up Windows-1252 by number, which needs the provider.
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        var text = bytes.Decode("Excel or zip", () =>
        {
            using var stream = WorkbookPackage.Open(bytes);
            using var reader = ExcelReaderFactory.CreateReader(stream);
            string sheet = ChooseSheet(reader, bytes.Name, options.Sheet);
            reader.Reset();
            while (reader.Name != sheet && reader.NextResult())
                continue;
            string name = reader.ResultsCount > 1 ? $"sheet '{sheet}' of {bytes.Name}" : bytes.Name;
            return ByteSource.Spool(name, output => Copy(reader, output));
        });
        return CsvSource.Open(text, options with { Delimiter = ',', DecimalMark = null, Encoding = null }, sheet: true);
    }

    private static string ChooseSheet(IExcelDataReader reader, string file, string? wanted)
    {
        List<string> all = [];
        List<(string Name, int Rows, int Columns)> filled = [];
        do
        {
            all.Add(reader.Name);
            if (reader.VisibleState == "visible" && reader.FieldCount > 0 && reader.RowCount > 1)
                filled.Add((reader.Name, reader.RowCount, reader.FieldCount));
        }
        while (reader.NextResult());
        if (wanted is not null)
        {
            return all.Find(name => name.Equals(wanted, StringComparison.OrdinalIgnoreCase))
                ?? throw new GlmmException($"There is no sheet {SafeText.Quote(wanted)} in {file}, only {SafeText.QuoteAll(all)}.");
        }
        if (filled.Count == 0)
            return all[0];
        // A sheet that is both narrower and shorter than the data is taken for notes.
        var largest = filled.MaxBy(sheet => sheet.Rows);
        filled.RemoveAll(sheet => sheet.Rows < largest.Rows && sheet.Columns < largest.Columns);
        return filled.Count == 1
            ? largest.Name
            : throw new GlmmException(
                $"{file} has several sheets: {SafeText.QuoteAll(filled.Select(s => s.Name))}. Name one ({OptionName.Sheet}).");
    }

    private static void Copy(IExcelDataReader reader, Stream output)
    {
        using var writer = new StreamWriter(output, leaveOpen: true);
        var merged = new MergedCells(reader.MergeCells ?? []);
        string[] cells = new string[reader.FieldCount];
        while (reader.Read())
        {
            for (int i = 0; i < cells.Length; i++)
                cells[i] = ArrayCells.Text(reader.GetValue(i));
            merged.Fill(cells);
            for (int i = 0; i < cells.Length; i++)
            {
                writer.Write(i == 0 ? "\"" : ",\"");
                writer.Write(cells[i].ReplaceLineEndings(" ").Replace("\"", "\"\"", StringComparison.Ordinal));
                writer.Write('"');
            }
            writer.Write('\n');
        }
    }
}
