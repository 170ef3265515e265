using System.Runtime.InteropServices;
using GpuGlmm.Tables.Sources;
using Microsoft.Win32.SafeHandles;

namespace GpuGlmm.Tables;

/// <summary>The calls of the C library that safe output and large arrays need on Unix.</summary>
internal static unsafe partial class Posix
{
    /// <summary>EPIPE, as the HResult of an <see cref="IOException"/>: the reader of a pipe has gone.</summary>
    public const int BrokenPipe = 32;

    private const int Interrupted = 4, BadDescriptor = 9, LongestPath = 4096;

    /// <summary>Linux's MADV_DONTNEED and MADV_HUGEPAGE.</summary>
    public enum MemoryAdvice
    {
        Discard = 4,
        HugePages = 14,
    }

    private static int WouldBlock => OperatingSystem.IsLinux() ? 11 : 35;

    /// <summary>The path without links or "..", or null if it leads nowhere.</summary>
    public static string? RealPath(string path)
    {
        byte* resolved = stackalloc byte[LongestPath];
        return Marshal.PtrToStringUTF8(RealPath(path, resolved));
    }

    /// <summary>
    /// Writes to a descriptor that the shell opened. A <see cref="FileStream"/> would keep a position of its own, and write over what
    /// goes to the same file by another way.
    /// </summary>
    public static Stream OpenDescriptor(int descriptor) => new RelayStream(write: bytes =>
    {
        while (!bytes.IsEmpty)
        {
            nint written = Write(descriptor, bytes, bytes.Length);
            int error = Marshal.GetLastPInvokeError();
            if (written >= 0)
                bytes = bytes[(int)written..];
            else if (error == Interrupted || error == WouldBlock)
                Thread.Sleep(1);
            else
                throw new IOException(Marshal.GetPInvokeErrorMessage(error), error);
        }
    });

    /// <summary>Whether a descriptor was opened for writing, which a write of no bytes tells.</summary>
    public static bool IsWritable(int descriptor) => Write(descriptor, [], 0) == 0 || Marshal.GetLastPInvokeError() != BadDescriptor;

    /// <summary>Gives a file the user and group, or the group alone, as far as this process may.</summary>
    public static void TrySetOwner(SafeFileHandle file, (uint User, uint Group) owner)
    {
        const uint Unchanged = uint.MaxValue;
        if (ChangeOwner(file, owner.User, owner.Group) != 0)
            _ = ChangeOwner(file, Unchanged, owner.Group);
    }

    /// <summary>Makes a write past <c>ulimit -f</c> fail like any other. By default its signal, SIGXFSZ, kills the process.</summary>
    public static void IgnoreFileSizeSignal()
    {
        const int FileSizeExceeded = 25, Ignore = 1;
        _ = Signal(FileSizeExceeded, Ignore);
    }

    /// <summary>Tells Linux how to treat some whole pages. If it declines, they stay as they are.</summary>
    public static void Advise(nint address, long bytes, MemoryAdvice advice) => _ = Advise(address, (nuint)bytes, (int)advice);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, nuint length, int advice);

    [LibraryImport("libc", EntryPoint = "realpath", StringMarshalling = StringMarshalling.Utf8)]
    private static partial nint RealPath(string path, byte* resolved);

    [LibraryImport("libc", EntryPoint = "write", SetLastError = true)]
    private static partial nint Write(int descriptor, ReadOnlySpan<byte> bytes, nint count);

    [LibraryImport("libc", EntryPoint = "fchown")]
    private static partial int ChangeOwner(SafeFileHandle file, uint user, uint group);

    [LibraryImport("libc", EntryPoint = "signal")]
    private static partial nint Signal(int signal, nint handler);
}
