using System.Text;

namespace GpuGlmm.Tables.Sources;

/// <summary>Knows the formats that are not read by their first bytes, so that the refusal can name them.</summary>
internal static class OtherFormats
{
    public const int HeadBytes = 512;

    private const string Export = "Export it as CSV or Parquet.", Unpack = "Unpack it, and give the file or folder that results.";

    public static GlmmException Refusal(string file, string what, string advice = Export) =>
        new($"{file} is {what}, which cannot be read. {advice}");

    public static GlmmException Archive(string file, string kind) => Refusal(file, $"{kind} archive", Unpack);

    /// <summary>The refusal, if the file is of a known other format.</summary>
    public static GlmmException? Recognise(string file, byte[] head)
    {
        string text = Encoding.Latin1.GetString(head);
        bool Starts(string signature, int at = 0) =>
            text.Length >= at && text.AsSpan(at).StartsWith(signature, StringComparison.Ordinal);
        GlmmException Compressed(string method, string command) =>
            Refusal(file, $"compressed with {method}", $"Decompress it with '{command}'. Only gzip is read directly.");
        GlmmException Package(string what, string how) => Refusal(file, what, $"Export it as CSV, {how}.");

        return Starts("(\u00B5/\u00FD") || Starts("*M\u0018", 1) ? Compressed("Zstandard", "zstd -d")
            : Starts("BZh") && Starts("1AY&SY", 4) ? Compressed("bzip2", "bunzip2")
            : Starts("\u00FD7zXZ\0") ? Compressed("xz", "unxz")
            : Starts("]\0\0") ? Compressed("LZMA", "unlzma")
            : Starts("\u0004\"M\u0018") ? Compressed("LZ4", "lz4 -d")
            : Starts("\u001F\u009D") ? Compressed("Unix compress", "uncompress")
            : Starts("sNaPpY", 4) ? Refusal(file, "compressed with Snappy", Unpack)
            : Starts("7z\u00BC\u00AF") ? Archive(file, "a 7-Zip")
            : Starts("Rar!\u001A") ? Archive(file, "a RAR")
            : Starts("ustar", 257) && head.Contains((byte)0) ? Archive(file, "a tar")
            : Starts("PK\u0005\u0006") ? Archive(file, "an empty zip")
            : text.Contains("SPSS PORT FILE", StringComparison.Ordinal) ? Package("an SPSS portable file", "as with SAVE TRANSLATE")
            : Starts("**COMPRESSED**") ? Package("a SAS file from PROC CPORT", "as with PROC EXPORT")
            : Starts("X\n\0\0\0") || Starts("RDX2\n") || Starts("RDX3\n") ? Package("an R data file (RDS or RData)", "as with write.csv")
            : Starts("MATLAB ") && Starts(" MAT-file", 10) ? Package("a MATLAB file", "as with writetable")
            : Starts("FEA1") && head.Contains((byte)0) ? Refusal(file, "a Feather file of version 1")
            : Starts("ORC") && head.Contains((byte)0) ? Refusal(file, "an ORC file")
            : Starts("Obj\u0001") ? Refusal(file, "an Avro file")
            : Starts("\u0089HDF") ? Refusal(file, "an HDF5 file")
            : Starts("SQLite format 3\0") ? Refusal(file, "an SQLite database")
            : head is [0x80, >= 2 and <= 5, ..] ? Refusal(file, "a Python pickle")
            : null;
    }
}
