using System.IO.Compression;
using System.Text;

namespace GpuGlmm.Tables.Sources;

/// <summary>The zip archive that an .xlsx file is.</summary>
internal static class WorkbookPackage
{
    private const string Strict = "http://purl.oclc.org/ooxml/", Usual = "http://schemas.openxmlformats.org/";

    /// <summary>Namespaces are declared at the top of a sheet. The parts that name them throughout are far shorter than this.</summary>
    private const int TopBytes = 1 << 20;

    /// <summary>
    /// The workbook as ExcelDataReader can read it. A Strict Open XML workbook differs from the usual kind in the names of its XML
    /// namespaces, so it is copied with the usual ones. An archive that is no workbook is refused for what it is.
    /// </summary>
    public static Stream Open(ByteSource bytes)
    {
        if (bytes.Head(2) is not [(byte)'P', (byte)'K'])
            return bytes.OpenSeekable();
        using var zip = new ZipArchive(bytes.OpenSeekable());
        ZipArchiveEntry workbook = zip.Entries.FirstOrDefault(entry =>
            entry.FullName.Replace('\\', '/').StartsWith("xl/workbook.", StringComparison.OrdinalIgnoreCase))
            ?? throw (zip.GetEntry("content.xml") is null
                ? OtherFormats.Archive(bytes.Name, "a zip")
                : OtherFormats.Refusal(bytes.Name, "an OpenDocument file", "Save it as .xlsx or CSV."));
        using (Stream part = workbook.Open())
        {
            if (!Top(part).Contains(Strict, StringComparison.Ordinal))
                return bytes.OpenSeekable();
        }
        var copy = new MemoryStream();
        using (var usual = new ZipArchive(copy, ZipArchiveMode.Create, leaveOpen: true))
        {
            foreach (ZipArchiveEntry entry in zip.Entries)
            {
                using Stream from = entry.Open(), to = usual.CreateEntry(entry.FullName, CompressionLevel.Fastest).Open();
                to.Write(Encoding.Latin1.GetBytes(Top(from)
                    .Replace(Strict + "spreadsheetml/", Usual + "spreadsheetml/2006/", StringComparison.Ordinal)
                    .Replace(Strict + "officeDocument/", Usual + "officeDocument/2006/", StringComparison.Ordinal)));
                from.CopyTo(to);
            }
        }
        copy.Position = 0;
        return copy;
    }

    /// <summary>As Latin-1, which gives every byte back unchanged.</summary>
    private static string Top(Stream part)
    {
        byte[] top = new byte[TopBytes];
        return Encoding.Latin1.GetString(top, 0, part.ReadAtLeast(top, top.Length, throwOnEndOfStream: false));
    }
}
