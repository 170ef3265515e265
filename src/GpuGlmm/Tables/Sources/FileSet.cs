using Microsoft.Extensions.FileSystemGlobbing;

namespace GpuGlmm.Tables.Sources;

/// <summary>The files that a folder or glob stands for, in an order that is the same on every machine.</summary>
/// <param name="Root">The folder, or the part of the glob before its first wildcard.</param>
/// <param name="Parts">The files that are surely meant.</param>
/// <param name="Possible">A folder's files, such as a .txt, that are parts if they have the table's columns.</param>
/// <param name="Others">Its other files and the files of its plain subfolders, which are never read as parts.</param>
internal sealed record FileSet(string Root, string[] Parts, string[] Possible, string[] Others)
{
    private static readonly char[] Separators = ['/', Path.DirectorySeparatorChar];

    /// <summary>Every file whose rows may be read.</summary>
    public static string[] Expand(string path)
    {
        if (File.Exists(path))
            return [path];
        FileSet set = Search(path);
        return [.. set.Parts, .. set.Possible];
    }

    public static FileSet Search(string path)
    {
        string shown = SafeText.Terminal(path);
        try
        {
            bool folder = Directory.Exists(path);
            if (!folder && !path.Contains('*', StringComparison.Ordinal))
                throw new GlmmException($"The file {SafeText.Quote(Path.GetFileName(path))} does not exist{Neighbour(path)}");
            FileSet set = folder ? InFolder(path) : Matching(path);
            if (set.Parts.Length + set.Possible.Length > 0)
                return set;
            string? other = Array.Find(set.Others, file => HasDataExtension(file) || IsUnreadableData(file));
            throw new GlmmException(!folder ? $"No file matches {shown}." : $"{shown} holds no CSV, TSV, Parquet or Excel files."
                + (other is null ? "" : $" To read files such as {SafeText.Terminal(other)}, name them with a glob."));
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new GlmmException($"Cannot read {shown}: {e.Message}", e);
        }
    }

    /// <summary>Whether the extension is that of data in a format that is not read as a part of a folder.</summary>
    public static bool IsUnreadableData(string file) => Extension(file) is ".ZIP" or ".ZST" or ".BZ2" or ".XZ" or ".LZ4" or ".7Z" or ".RAR"
        or ".SNAPPY" or ".DEFLATE" or ".TAR" or ".TGZ" or ".DTA" or ".SAV" or ".ZSAV" or ".XPT" or ".SAS7BDAT" or ".ODS"
        or ".ORC" or ".AVRO";

    /// <summary>The folders such as <c>school=3</c> between the root and a file.</summary>
    public string[] PartitionsOf(string file) => Array.FindAll(FoldersOf(Root, file), PartitionedSource.IsPartition);

    private static string[] FoldersOf(string root, string file) => Path.GetRelativePath(root, file).Split(Separators)[..^1];

    private static string Neighbour(string path)
    {
        string? folder = Path.GetDirectoryName(path);
        string place = string.IsNullOrEmpty(folder) ? "." : $" in {SafeText.Terminal(folder)}.";
        folder = string.IsNullOrEmpty(folder) ? "." : folder;
        return Directory.Exists(folder)
            ? place + Spelling.Suggestion(Path.GetFileName(path), Directory.EnumerateFiles(folder).Select(f => Path.GetFileName(f)))
            : place;
    }

    /// <summary>Hidden files, lock files, and Spark's _SUCCESS and _temporary are not data.</summary>
    private static bool IsVisible(string name) => name[0] is not ('.' or '_' or '~');

    private static bool IsVisibleFolder(string name) => IsVisible(name) || (name[0] == '_' && PartitionedSource.IsPartition(name));

    private static string Extension(string file) => Path.GetExtension(file).ToUpperInvariant();

    private static bool HasDataExtension(string file) =>
        Extension(file) is ".CSV" or ".TSV" or ".TAB" or ".GZ" or ".PARQUET" or ".XLSX" or ".XLS" or ".ARROW" or ".ARROWS" or ".FEATHER";

    private static FileSet InFolder(string root)
    {
        List<string> parts = [], possible = [], others = [];
        void Visit(string folder)
        {
            foreach (string file in Directory.GetFiles(folder))
            {
                string name = Path.GetFileName(file);
                if (IsVisible(name))
                {
                    bool mayBe = Extension(file) is "" or ".TXT" or ".DAT" or ".PSV" or ".PQ" or ".PARQ" or ".XLSM" or ".XLSB";
                    (HasDataExtension(file) ? parts : mayBe ? possible : others).Add(file);
                }
                else if (name[0] == '_' && HasDataExtension(file))
                    others.Add(file);
            }
            foreach (string inner in Directory.GetDirectories(folder).Where(inner => IsVisibleFolder(Path.GetFileName(inner))))
            {
                if (PartitionedSource.IsPartition(Path.GetFileName(inner)))
                    Visit(inner);
                else
                    others.AddRange(Directory.EnumerateFiles(inner, "*", new EnumerationOptions()).Where(HasDataExtension));
            }
        }
        Visit(root);
        return new FileSet(root, Sorted(parts), Sorted(possible), Sorted(others));
    }

    /// <summary>A wildcard does not reach into hidden folders, but the pattern may name one.</summary>
    private static FileSet Matching(string pattern)
    {
        int split = pattern.LastIndexOfAny(Separators, pattern.IndexOf('*', StringComparison.Ordinal)) + 1;
        string root = split == 0 ? "." : pattern[..split];
        string[] named = pattern[split..].Split(Separators);
        var matcher = new Matcher(OperatingSystem.IsLinux() ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase);
        IEnumerable<string> matches = matcher.AddInclude(pattern[split..]).GetResultsInFullPath(root).Where(file =>
            IsVisible(Path.GetFileName(file)) && FoldersOf(root, file).All(name => IsVisibleFolder(name) || named.Contains(name)));
        return new FileSet(root, Sorted(matches), [], []);
    }

    private static string[] Sorted(IEnumerable<string> files) => [.. files.Order(StringComparer.Ordinal)];
}
