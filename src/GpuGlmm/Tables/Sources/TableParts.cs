namespace GpuGlmm.Tables.Sources;

/// <summary>Opens the files of a folder or glob as the parts of one table, and tells of any that may be missing from it.</summary>
internal static class TableParts
{
    /// <summary>A folder may hold any number of unrelated files, and each one that is looked into costs time.</summary>
    private const int MostOthersOpened = 200;

    public static (TableSource[] Sources, FitWarning[] Warnings) Open(string path, ReadOptions options)
    {
        FileSet set = FileSet.Search(path);
        var parts = new SortedList<string, TablePart>(StringComparer.Ordinal);
        List<string> empty = [], unread = [];
        TablePart Part(string file, ByteSource bytes) => new(file, set.PartitionsOf(file), bytes, TableSource.Open(bytes, options));

        // Hive names its parts 000000_0 and so on, without an extension.
        string[] sure = set.Parts.Length > 0 ? set.Parts : Array.FindAll(set.Possible, file => !IsReadme(file));
        foreach (string file in sure)
        {
            ByteSource bytes = ByteSource.FromFile(file).Decompressed();
            if (!IsEmpty(bytes))
                parts.Add(file, Part(file, bytes));
            else if (!IsEmptyByDesign(file, set.Root))
                empty.Add(file);
        }
        if (parts.Count == 0)
            throw new GlmmException($"The files of {SafeText.Terminal(path)} are empty: none has a header.");

        string[] columns = parts.Values[0].Source.Header;
        foreach (string file in set.Possible.Except(sure).Concat(set.Others.Take(MostOthersOpened)))
        {
            TablePart? part = FileSet.IsUnreadableData(file) ? null : Attempt(file, Part);
            int shared = part?.Source.Header.Intersect(columns).Count() ?? 0, names = columns.Distinct().Count();
            if (shared == names && set.Possible.Contains(file))
                parts.Add(file, part!);
            else if (FileSet.IsUnreadableData(file) || 2 * shared > names || (part is not null && LacksHeader(part.Source, columns)))
                unread.Add(file);
        }

        FitWarning?[] warnings =
        [
            Warning(unread, "may hold rows of the table, but", "not read. To choose the files yourself, give a glob."),
            Warning(empty, "may have been cut off, and", "passed over as empty."),
            OldVersions(set.Root),
            RepeatedParts.Check([.. parts.Values]),
        ];
        return ([.. parts.Values.Select(part => PartitionedSource.Of(part.Source, part.Partitions, options))],
            [.. warnings.OfType<FitWarning>()]);
    }

    private static bool IsReadme(string file) => Path.GetFileName(file).StartsWith("readme", StringComparison.OrdinalIgnoreCase);

    /// <summary>Whether a file has nothing but line ends and a byte-order mark.</summary>
    private static bool IsEmpty(ByteSource bytes)
    {
        const int Looked = 64;
        return bytes.Head(Looked) is { Length: < Looked } head && head.AsSpan().Trim("\uFEFF\r\n "u8).IsEmpty;
    }

    /// <summary>Spark and Hive write an empty file for a task that had no rows.</summary>
    private static bool IsEmptyByDesign(string file, string root) => File.Exists(Path.Combine(root, "_SUCCESS"))
        || Path.GetFileName(file).StartsWith("part-", StringComparison.Ordinal) || !Path.HasExtension(file);

    /// <summary>Whether a file is as wide as the table, and has a number where a name should be.</summary>
    private static bool LacksHeader(TableSource source, string[] columns) => source.Header.Length == columns.Length && columns.Length > 1
        && Array.Exists(source.Header, name => name.Length > 0 && name.AsSpan().Trim("0123456789.,-").IsEmpty);

    /// <summary>Null for a file that is no table. A pipe has no length, and opening it could wait for ever.</summary>
    private static TablePart? Attempt(string file, Func<string, ByteSource, TablePart> open)
    {
        try
        {
            return (File.ResolveLinkTarget(file, returnFinalTarget: true) ?? new FileInfo(file)) is FileInfo { Exists: true, Length: > 0 }
                ? open(file, ByteSource.FromFile(file))
                : null;
        }
        catch (Exception error) when (error is GlmmException or IOException)
        {
            return null;
        }
    }

    private static FitWarning? Warning(List<string> files, string doubt, string outcome)
    {
        const int Shown = 5;
        string names = SafeText.Terminal(string.Join(", ", files.Take(Shown)))
            + (files.Count > Shown ? $" and {files.Count - Shown} more" : "");
        return files.Count == 0 ? null : new FitWarning("files", $"{names} {doubt} {(files.Count == 1 ? "was" : "were")} {outcome}");
    }

    private static FitWarning? OldVersions(string root) =>
        Directory.Exists(Path.Combine(root, "_delta_log")) || Directory.Exists(Path.Combine(root, ".hoodie"))
            ? new FitWarning("files", $"{SafeText.Terminal(root)} is a Delta Lake or Hudi table, which keeps the files of its earlier "
                + "versions. All were read, so rows that were changed or deleted may be among them. Export the table as plain Parquet.")
            : null;
}

/// <summary>One file of a folder or glob, with the folders such as <c>school=3</c> that lead to it.</summary>
internal sealed record TablePart(string File, string[] Partitions, ByteSource Bytes, TableSource Source);
