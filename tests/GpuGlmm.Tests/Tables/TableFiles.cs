using System.IO.Compression;
using System.Text;
using GpuGlmm.Tables;

namespace GpuGlmm.Tests.Tables;

/// <summary>A scratch folder, and short ways to make and read tables.</summary>
internal sealed class TableFiles : IDisposable
{
    public string Folder { get; } = Directory.CreateTempSubdirectory("gpuglmm-").FullName;

    public static Table Open(byte[] bytes, ReadOptions? options = null) => Table.Read(new MemoryStream(bytes), options, "data.csv");

    public static Table Open(string text, ReadOptions? options = null) => Open(Encoding.UTF8.GetBytes(text), options);

    public static Column Load(Table table, string name, ColumnRole role = ColumnRole.Inferred) => table.Load([new(name, role)]).Columns[0];

    public static double[] Numbers(Table table, string name) => Assert.IsType<NumericColumn>(Load(table, name)).Values;

    public static string?[] Texts(Table table, string name, ColumnRole role = ColumnRole.Labels) => Texts(Load(table, name, role));

    public static string?[] Texts(Column column)
    {
        var text = Assert.IsType<TextColumn>(column);
        return [.. text.Codes.Select(code => code == TextColumn.Missing ? null : text.Labels[code])];
    }

    public static Frame LoadAll(Table table) => table.Load([.. table.ColumnNames.Select(name => new ColumnRequest(name))]);

    public static string Refusal(Func<object> read) => Assert.Throws<GlmmException>(read).Message;

    /// <summary>What reading every column has to say: its error, or its warnings with their codes, or nothing.</summary>
    public static string Remarks(Func<Table> open)
    {
        try
        {
            return string.Join('\n', LoadAll(open()).Warnings.Select(warning => $"warning ({warning.Code}): {warning.Message}"));
        }
        catch (GlmmException error)
        {
            return $"error: {error.Message}";
        }
    }

    public static string Remarks(string text) => Remarks(() => Open(text));

    public static byte[] Gzip(string text)
    {
        var bytes = new MemoryStream();
        using (var gzip = new GZipStream(bytes, CompressionLevel.Optimal))
            gzip.Write(Encoding.UTF8.GetBytes(text));
        return bytes.ToArray();
    }

    public string PathOf(string name) => Path.Combine(Folder, name);

    public string Write(string name, string text)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(PathOf(name))!);
        File.WriteAllText(PathOf(name), text);
        return PathOf(name);
    }

    public void Dispose() => Directory.Delete(Folder, recursive: true);
}
