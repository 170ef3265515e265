using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Tables;
using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Backends.Gpu;

/// <summary>
/// Texts that this build keeps from one run to the next. Each is a gzip file, whose checksum shows damage, and starts with the build and
/// its key. A file that is missing, damaged or another's is as good as none, and one that cannot be written is done without.
/// </summary>
/// <param name="folder">The user's own folder. Its files are code that a card will run, so it is not used if others may enter it.</param>
/// <param name="installed">A folder that came with the program. It is read first, and never written.</param>
/// <param name="mostBytes">The size of the user's files, past which the oldest are deleted.</param>
internal sealed partial class BuildCache(string folder, string? installed = null, long mostBytes = BuildCache.UsualBytes)
{
    /// <summary>The variable that names the folder within which the user's cache is made.</summary>
    public const string Variable = "GPUGLMM_CACHE";

    /// <summary>Room for every kernel of several builds.</summary>
    private const long UsualBytes = 32 << 20;

    private const string FolderName = "gpuglmm-kernels", Extension = ".gz";
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;
    private const UnixFileMode OthersRights = ~(OwnerOnly | UnixFileMode.SetGroup);

    /// <summary>The compiler gives each assembly an identifier that is a hash of its content.</summary>
    private static readonly string Build = string.Join(
        ' ', new[] { typeof(BuildCache), typeof(IKernel), typeof(ILGPU.Context) }.Select(type => $"{type.Module.ModuleVersionId}"));

    public static BuildCache OfUser { get; } = new(Path.Combine(UserRoot, FolderName), Path.Combine(AppContext.BaseDirectory, FolderName));

    public string Folder => folder;

    private static string UserRoot => Environment.GetEnvironmentVariable(Variable) is { Length: > 0 } named
        ? Path.GetFullPath(named)
        : Environment.GetFolderPath(Environment.SpecialFolder.LocalApplicationData, Environment.SpecialFolderOption.DoNotVerify);

    /// <summary>A user without a home gets a relative path, which would put the cache wherever the program happens to be run.</summary>
    private bool HasPlace => Path.IsPathRooted(folder);

    private bool IsPrivate => HasPlace && Directory.Exists(folder)
        && (OperatingSystem.IsWindows() || (File.GetUnixFileMode(folder) & OthersRights) == UnixFileMode.None);

    /// <summary>A name with a hyphen for all its punctuation.</summary>
    public static string FileName(string name) => Punctuation().Replace(name, "-");

    /// <summary>The text that this build kept under a key, or null.</summary>
    public string? Read(CacheKey key)
    {
        string? text = installed is null ? null : Read(installed, key);
        return text ?? (IsPrivate ? Read(folder, key) : null);
    }

    /// <summary>Keeps a text, and says whether it could. Other processes see the whole file or none.</summary>
    public bool Write(CacheKey key, string text)
    {
        try
        {
            MakeFolder();
            if (!IsPrivate)
                return false;
            AtomicFile.Write(PathOf(folder, key), file =>
            {
                using var gzip = new GZipStream(file, CompressionLevel.Optimal, leaveOpen: true);
                gzip.Write(Encoding.UTF8.GetBytes(Heading(key) + text));
            });
            Trim();
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or GlmmException)
        {
            return false;
        }
    }

    private static string Heading(CacheKey key) => $"{Build}\n{key.Name}\n{key.Detail}\n";

    /// <summary>The name starts with enough of the build for several builds to share the folder.</summary>
    private static string PathOf(string folder, CacheKey key) => Path.Combine(folder, $"{Build[..8]}-{FileName(key.Name)}{Extension}");

    private static string? Read(string folder, CacheKey key)
    {
        string path = PathOf(folder, key), heading = Heading(key);
        if (!File.Exists(path))
            return null;
        try
        {
            using var reader = new StreamReader(CheckedGzip.Open(File.OpenRead(path)));
            string content = reader.ReadToEnd();
            return content.StartsWith(heading, StringComparison.Ordinal) ? content[heading.Length..] : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or InvalidDataException)
        {
            return null;
        }
    }

    private void MakeFolder()
    {
        if (!HasPlace)
            return;
        if (OperatingSystem.IsWindows())
            Directory.CreateDirectory(folder);
        else
            Directory.CreateDirectory(folder, OwnerOnly);
    }

    private void Trim()
    {
        long bytes = 0;
        foreach (FileInfo file in new DirectoryInfo(folder).GetFiles($"*{Extension}").OrderByDescending(file => file.LastWriteTimeUtc))
        {
            bytes += file.Length;
            if (bytes > mostBytes)
                file.Delete();
        }
    }

    [GeneratedRegex(@"\W+")]
    private static partial Regex Punctuation();
}

/// <summary>What a text is kept under.</summary>
/// <param name="Name">A short name, from which the file's is made.</param>
/// <param name="Detail">Whatever else must be the same for the text to be used.</param>
internal readonly record struct CacheKey(string Name, string Detail = "");
