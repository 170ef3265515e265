using System.IO.Compression;
using GpuGlmm.Tables.Csv;

namespace GpuGlmm.Tables;

/// <summary>Writes a table that arrives in batches of rows. There is at least one batch, and all have the same columns.</summary>
internal static class TableWriter
{
    /// <summary>Writes CSV, or what the extension names (.tsv, .gz, .parquet, .arrows), atomically. "-" is standard output.</summary>
    /// <param name="path">The destination.</param>
    /// <param name="batches">The rows. A batch is written before the next is asked for, so its arrays may be reused.</param>
    /// <param name="decimals">The most digits after the point in text formats; null for the shortest text that reads back exactly.</param>
    public static void Write(string path, IEnumerable<IReadOnlyList<Column>> batches, int? decimals = null)
    {
        if (path == "-")
        {
            AtomicFile.WriteStandardOutput(() => WriteCsv(AtomicFile.OpenStandardOutput(), batches, decimals));
            return;
        }
        bool Has(string extension) => path.EndsWith(extension, StringComparison.OrdinalIgnoreCase);
        CheckFormat(path);
        AtomicFile.Write(path, stream =>
        {
            if (Has(".parquet"))
            {
                ParquetOutput.Write(stream, batches);
                return;
            }
            if (Has(".arrows"))
            {
                ArrowOutput.Write(stream, batches);
                return;
            }
            using var gzip = Has(".gz") ? new GZipStream(stream, CompressionLevel.Fastest, leaveOpen: true) : null;
            new CsvWriter(gzip ?? stream, Has(".tsv") || Has(".tsv.gz") ? '\t' : ',', decimals).Write(batches);
        });
    }

    /// <summary>Refuses a name that promises a format which is not written.</summary>
    public static void CheckFormat(string path)
    {
        if (Path.GetExtension(path).ToUpperInvariant() is ".XLSX" or ".XLS")
            throw new GlmmException($"Cannot write {SafeText.Terminal(path)}: use .csv, .tsv, .csv.gz or .parquet. Excel opens .csv.");
        if (Path.GetExtension(path).ToUpperInvariant() is ".ARROW" or ".FEATHER" or ".DTA" or ".SAV" or ".XPT" or ".SAS7BDAT")
            throw new GlmmException($"Cannot write {SafeText.Terminal(path)}: use .csv, .tsv, .csv.gz, .parquet or .arrows.");
    }

    public static void WriteCsv(Stream stream, IEnumerable<IReadOnlyList<Column>> batches, int? decimals = null) =>
        new CsvWriter(stream, ',', decimals).Write(batches);
}
