using System.Collections.Concurrent;
using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Tables;

/// <summary>
/// Writes a file beside its destination and renames it when complete, so that a failure leaves the old file as it was.
/// Pipes and devices are written into, and stay what they are.
/// </summary>
internal static class AtomicFile
{
    private static readonly ConcurrentDictionary<string, bool> Unfinished = new();

    /// <summary>A folder whose files end with this process, so that a write there need not wait for the disk.</summary>
    public static string? ShortLived { get; set; }

    public static void WriteAllText(string path, string text) => Write(path, stream =>
    {
        using var writer = new StreamWriter(stream, bufferSize: 1 << 15, leaveOpen: true);
        writer.Write(text);
    });

    /// <summary>Lets <paramref name="write"/> fill the file, from its start to its end. It must leave the stream open.</summary>
    public static void Write(string path, Action<Stream> write) => Attempt(path, destination =>
    {
        if (destination.IsReplaced)
        {
            Replace(destination, write);
            return;
        }

        using Stream stream = destination.Descriptor is { } descriptor ? Posix.OpenDescriptor(descriptor) : OpenExisting(path);
        write(ReportingSizeLimit(stream));
    });

    /// <summary>Refuses a path that cannot be written, and changes nothing. Call it before long work whose result goes there.</summary>
    public static Destination CheckDestination(string path) => Attempt(path, destination =>
    {
        if (destination.IsReplaced)
            Replace(destination, write: null);
        else if (destination.Descriptor is { } descriptor && !Posix.IsWritable(descriptor))
            throw new IOException("it is not open for writing");
    });

    /// <summary>Standard output as bytes. Once its reader has gone, as <c>head</c> does, a write fails with a broken pipe.</summary>
    public static Stream OpenStandardOutput() => OperatingSystem.IsWindows() ? Console.OpenStandardOutput() : Posix.OpenDescriptor(1);

    /// <summary>Writes to standard output, and stops without complaint if its reader wants no more.</summary>
    public static void WriteStandardOutput(Action write)
    {
        try
        {
            write();
        }
        catch (IOException error)
        {
            if (error.HResult != Posix.BrokenPipe)
                throw Failure("to standard output", error);
        }
    }

    /// <summary>Removes the files that are half written, for a process that is being ended.</summary>
    public static void DeleteUnfinished()
    {
        foreach (string path in Unfinished.Keys)
            File.Delete(path);
    }

    private static Destination Attempt(string path, Action<Destination> action)
    {
        if (string.IsNullOrWhiteSpace(path))
            throw new GlmmException("The name of the file to write is empty.");
        try
        {
            Destination destination = Destination.Of(path);
            action(destination);
            return destination;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw Failure(SafeText.Terminal(path), error);
        }
    }

    /// <summary>The runtime's own message would name the temporary file, which means nothing to the user.</summary>
    private static GlmmException Failure(string name, Exception error)
    {
        string cause = error switch
        {
            UnauthorizedAccessException => "permission to write it, or to make a file in its folder, is denied",
            FileNotFoundException or DirectoryNotFoundException => "no file can be made in its folder",
            _ => error.Message.Split(" : '")[0].TrimEnd('.'),
        };
        return new GlmmException($"Cannot write {name}: {SafeText.Terminal(cause)}.", error);
    }

    /// <param name="destination">A regular file, or a place for one.</param>
    /// <param name="write">Fills it; if null, this is only a trial.</param>
    private static void Replace(Destination destination, Action<Stream>? write)
    {
        bool exists = destination.Status.Kind == FileKind.Regular;

        // Renaming would get past a file's protection against writing, which its owner meant to hold.
        if (exists)
            OpenExisting(destination.FullPath).Dispose();
        string temporary = Path.Combine(Path.GetDirectoryName(destination.FullPath)!, $".{Guid.NewGuid():N}.tmp");
        Unfinished[temporary] = true;
        try
        {
            using (var stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.Write, FileShare.Delete, bufferSize: 0))
            {
                if (write is null)
                    return;
                if (exists && !OperatingSystem.IsWindows())
                {
                    Posix.TrySetOwner(stream.SafeFileHandle, destination.Status.Owner);
                    if (File.GetUnixFileMode(destination.FullPath) is var mode && mode != File.GetUnixFileMode(stream.SafeFileHandle))
                        File.SetUnixFileMode(stream.SafeFileHandle, mode);
                }

                write(ReportingSizeLimit(stream));
                stream.Flush(flushToDisk: Path.GetDirectoryName(temporary) != ShortLived);
            }

            // On Windows it is Replace that keeps the old file's access rights.
            if (exists && OperatingSystem.IsWindows())
                File.Replace(temporary, destination.FullPath, null, ignoreMetadataErrors: true);
            else
                File.Move(temporary, destination.FullPath, overwrite: true);
        }
        finally
        {
            if (File.Exists(temporary))
                File.Delete(temporary);
            Unfinished.TryRemove(temporary, out _);
        }
    }

    private static FileStream OpenExisting(string path) => new(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);

    /// <summary>The runtime reports a file that has grown too large as if it were a fault in the program.</summary>
    private static RelayStream ReportingSizeLimit(Stream stream) => new(write: bytes =>
    {
        try
        {
            stream.Write(bytes);
        }
        catch (ArgumentOutOfRangeException error)
        {
            throw new IOException("it is too large for the limit on the size of a file", error);
        }
    });
}
