using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace GpuGlmm.Tables;

internal enum FileKind { Absent, Regular, Folder, Pipe, Device }

/// <summary>What the system knows of the file that a path leads to, which .NET does not tell.</summary>
/// <param name="Kind">What it is, after all links are followed.</param>
/// <param name="Identity">The same for every name of one file, hard links included. Null where the system has no such number.</param>
/// <param name="Owner">Its user and group, on Unix.</param>
internal readonly partial record struct FileStatus(FileKind Kind, string? Identity = null, (uint User, uint Group) Owner = default)
{
    /// <summary>The runtime's own wrapper of stat, whose record has one layout on all Unix systems, as the C library's has not.</summary>
    private const string Runtime = "libSystem.Native";

    private const int NoSuchFile = 2, TypeBits = 0xF000, RegularType = 0x8000, FolderType = 0x4000, PipeType = 0x1000;

    /// <exception cref="IOException">The path cannot be followed, as with a loop of links or a folder that may not be entered.</exception>
    public static FileStatus Of(string path)
    {
        path = Path.GetFullPath(path);
        if (!OperatingSystem.IsWindows())
        {
            return Stat(path, out UnixRecord record) == 0 ? From(record)
                : Marshal.GetLastPInvokeError() == NoSuchFile ? default : throw new IOException(Marshal.GetLastPInvokeErrorMessage());
        }

        if (path.StartsWith(@"\\.\", StringComparison.Ordinal))
            return new FileStatus(FileKind.Device);
        if (!File.Exists(path))
            return new FileStatus(Directory.Exists(path) ? FileKind.Folder : FileKind.Absent);
        using SafeFileHandle file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
        return OfWindowsHandle(file.DangerousGetHandle()) with { Kind = FileKind.Regular };
    }

    /// <summary>A key that all names of an existing file share.</summary>
    public static string IdentityOf(string path) => Of(path).Identity ?? Destination.Of(path).Identity;

    /// <summary>What a descriptor is open on: 0 is standard input, 1 standard output and 2 standard error.</summary>
    public static FileStatus OfDescriptor(int descriptor) => OperatingSystem.IsWindows() ? OfWindowsHandle(GetStdHandle(-10 - descriptor))
        : FStat(descriptor, out UnixRecord record) == 0 ? From(record) : default;

    private static FileStatus From(in UnixRecord record) => new(
        (record.Mode & TypeBits) switch
        {
            RegularType => FileKind.Regular,
            FolderType => FileKind.Folder,
            PipeType => FileKind.Pipe,
            _ => FileKind.Device,
        },
        Identify(record.Device, record.Inode),
        (record.User, record.Group));

    private static FileStatus OfWindowsHandle(nint handle)
    {
        const int OnDisk = 1;
        return GetFileType(handle) == OnDisk && GetFileInformationByHandle(handle, out WindowsRecord record) != 0
            ? new FileStatus(FileKind.Regular, Identify(record.Volume, ((ulong)record.IndexHigh << 32) | record.IndexLow))
            : new FileStatus(FileKind.Device);
    }

    /// <summary>Some network file systems number every file 0.</summary>
    private static string? Identify(ulong volume, ulong number) => number == 0 ? null : $"{volume}:{number}";

    [LibraryImport(Runtime, EntryPoint = "SystemNative_Stat", StringMarshalling = StringMarshalling.Utf8, SetLastError = true)]
    private static partial int Stat(string path, out UnixRecord record);

    [LibraryImport(Runtime, EntryPoint = "SystemNative_FStat")]
    private static partial int FStat(nint descriptor, out UnixRecord record);

    [LibraryImport("kernel32")]
    private static partial nint GetStdHandle(int which);

    [LibraryImport("kernel32")]
    private static partial int GetFileType(nint handle);

    [LibraryImport("kernel32")]
    private static partial int GetFileInformationByHandle(nint handle, out WindowsRecord record);

    /// <summary>It has room to spare, should a later runtime add fields.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private readonly struct UnixRecord
    {
        [FieldOffset(4)] public readonly int Mode;
        [FieldOffset(8)] public readonly uint User;
        [FieldOffset(12)] public readonly uint Group;
        [FieldOffset(88)] public readonly ulong Device;
        [FieldOffset(104)] public readonly ulong Inode;
    }

    /// <summary>BY_HANDLE_FILE_INFORMATION.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 52)]
    private readonly struct WindowsRecord
    {
        [FieldOffset(28)] public readonly uint Volume;
        [FieldOffset(44)] public readonly uint IndexHigh;
        [FieldOffset(48)] public readonly uint IndexLow;
    }
}
