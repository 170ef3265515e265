using System.Globalization;

namespace GpuGlmm.Tables;

/// <summary>Where the name of an output leads.</summary>
/// <param name="FullPath">The full path at the end of any links, so that a link stays a link when its file is replaced.</param>
/// <param name="Status">What is there now.</param>
/// <param name="Descriptor">Its number, if the name is that of an open descriptor, such as /dev/stdout or /dev/fd/63.</param>
internal sealed record Destination(string FullPath, FileStatus Status, int? Descriptor = null)
{
    /// <summary>Whether a new file takes the place of what is there. A pipe, a device or a descriptor is written into instead.</summary>
    public bool IsReplaced => Descriptor is null && Status.Kind is FileKind.Regular or FileKind.Absent;

    /// <summary>The same for all names of one file, whether or not it exists yet. Windows and macOS usually ignore case.</summary>
    public string Identity => Status.Identity ?? (OperatingSystem.IsLinux() ? FullPath : FullPath.ToUpperInvariant());

    /// <exception cref="IOException">No file can be there.</exception>
    public static Destination Of(string name)
    {
        FileStatus status = FileStatus.Of(name);
        if (status.Kind == FileKind.Folder)
            throw new IOException("it is a folder");
        string path = Path.GetFullPath(name);
        if (status.Kind == FileKind.Device && OperatingSystem.IsWindows())
            return new Destination(path, status);

        // A link's target is relative to the real folder of the link. A loop of links has already been refused by the system.
        for (bool linked = false; ; linked = true)
        {
            string folder = RealFolder(Path.GetDirectoryName(path)!) ?? throw new IOException(
                linked ? $"it is a link to {path}, whose folder does not exist" : "its folder does not exist");
            string file = Path.GetFileName(path);
            path = Path.Combine(folder, file);
            if (int.TryParse(file, CultureInfo.InvariantCulture, out int n) && HoldsDescriptors(folder))
                return status.Kind == FileKind.Absent ? throw new IOException("it is not open") : new Destination(path, status, n);
            if (new FileInfo(path).LinkTarget is not { } target)
                return new Destination(path, status);
            path = Path.Combine(folder, target);
        }
    }

    private static bool HoldsDescriptors(string folder) => folder == "/dev/fd" || folder == RealFolder("/proc/self/fd");

    private static string? RealFolder(string folder) => !OperatingSystem.IsWindows() ? Posix.RealPath(folder)
        : !Directory.Exists(folder) ? null
        : new DirectoryInfo(folder) is { LinkTarget: not null } link ? link.ResolveLinkTarget(returnFinalTarget: true)!.FullName
        : Path.GetFullPath(folder);
}
