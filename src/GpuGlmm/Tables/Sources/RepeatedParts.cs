using GpuGlmm.Tables.Csv;

namespace GpuGlmm.Tables.Sources;

/// <summary>
/// Finds rows that a folder or glob holds twice: a copy of a part, a part in two formats, or a file that joins the others.
/// Parts in different partitions are never the same rows. Whole files are compared only if they begin alike.
/// </summary>
internal static class RepeatedParts
{
    /// <summary>Fewer different rows than this may be the same in two files by chance.</summary>
    private const int TellingRows = 5;

    private const int ComparedBytes = 4096;

    /// <summary>An error where two parts are surely the same, and a warning where they seem to overlap.</summary>
    public static FitWarning? Check(TablePart[] parts)
    {
        FitWarning? warning = null;
        foreach (var partition in parts.GroupBy(part => string.Join('/', part.Partitions)).Where(group => group.Count() > 1))
        {
            foreach (var (first, second) in Pairs(partition, Stem))
            {
                if (Rows(first) == Rows(second) && Rows(first) > 0)
                    warning ??= Doubt(first, second, "have the same name and number of rows");
            }
            foreach (TablePart[] alike in partition.GroupBy(Opening).Select(group => group.ToArray()).Where(group => group.Length > 1))
            {
                foreach (var (first, second) in Pairs(alike.Where(part => Rows(part) >= TellingRows), Digest))
                    throw Twice(first, second);
                warning ??= Overlap(alike[0], alike[1]);
            }
        }
        return warning;
    }

    private static IEnumerable<(TablePart, TablePart)> Pairs(IEnumerable<TablePart> parts, Func<TablePart, string> key) =>
        parts.GroupBy(key).SelectMany(alike => alike.Zip(alike.Skip(1)));

    private static long Rows(TablePart part) => part.Source.BlockRows(default).Sum(rows => (long)rows);

    private static string Stem(TablePart part) =>
        Path.ChangeExtension(part.File.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? part.File[..^3] : part.File, null);

    private static string[] FirstRows(TablePart part, int count) => part.Source is CsvSource text
        ? [.. text.FirstRows.Take(count).Select(row => string.Join('\n', row.Cells.Select(cell => TextDecoding.Lenient(cell))))]
        : [];

    private static string Opening(TablePart part) => part.Source is CsvSource
        ? string.Join('\n', FirstRows(part, TellingRows))
        : $"{Rows(part)} {Hash(part.Bytes.Head(ComparedBytes), 0)}";

    private static string Digest(TablePart part)
    {
        using Stream content = part.Bytes.Decompressed().Open();
        byte[] piece = new byte[ComparedBytes];
        (int hash, long length) = (0, 0);
        for (int count; (count = content.ReadAtLeast(piece, piece.Length, throwOnEndOfStream: false)) > 0; length += count)
            hash = Hash(piece.AsSpan(0, count), hash);
        return $"{length} {hash}";
    }

    private static int Hash(ReadOnlySpan<byte> bytes, int earlier)
    {
        var hash = default(HashCode);
        hash.Add(earlier);
        hash.AddBytes(bytes);
        return hash.ToHashCode();
    }

    private static FitWarning? Overlap(TablePart first, TablePart second)
    {
        var rows = FirstRows(first, int.MaxValue).Zip(FirstRows(second, int.MaxValue)).ToList();
        bool telling = rows.Distinct().Count() >= TellingRows || (rows.Count > 0 && Stem(first) == Stem(second));
        return telling && rows.TrueForAll(pair => pair.First == pair.Second)
            ? Doubt(first, second, $"begin with the same {rows.Count} rows")
            : null;
    }

    private static FitWarning Doubt(TablePart first, TablePart second, string why) =>
        new("files", $"{first.Source.Name} and {second.Source.Name} {why}. If one is a copy of the other, or contains it, those rows "
            + "count twice. Remove the duplicate, or choose the files with a glob.");

    private static GlmmException Twice(TablePart first, TablePart second) =>
        new($"{first.Source.Name} and {second.Source.Name} have the same content, so those rows would count twice. "
            + "Remove the duplicate, or choose the files with a glob.");
}
