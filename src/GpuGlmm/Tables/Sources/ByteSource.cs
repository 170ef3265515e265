using System.Text;
using Microsoft.Win32.SafeHandles;

namespace GpuGlmm.Tables.Sources;

/// <summary>Bytes that can be read from their start any number of times. A failure to read them is a <see cref="GlmmException"/>.</summary>
internal sealed class ByteSource(string name, Func<Stream> open)
{
    private const int SpoolInMemory = 16 << 20;

    /// <summary>Safe for the terminal.</summary>
    public string Name { get; } = SafeText.Terminal(name);

    public static GlmmException Changed(string name) => new($"{name} has changed since it was opened.");

    public static ByteSource FromFile(string path) => Guard(path, () =>
    {
        string full = Path.GetFullPath(path);
        FileStream OpenFile() => new(full, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 0, FileOptions.SequentialScan);
        using var first = OpenFile();
        if (!first.CanSeek)
            return Spool(path, first.CopyTo);
        long length = first.Length;
        var written = File.GetLastWriteTimeUtc(first.SafeFileHandle);
        return new ByteSource(path, () =>
        {
            var stream = OpenFile();
            if (stream.Length == length && File.GetLastWriteTimeUtc(stream.SafeFileHandle) == written)
                return stream;
            stream.Dispose();
            throw Changed(SafeText.Terminal(path));
        });
    });

    /// <summary>Keeps what is written: its start in memory, and the rest in a temporary file that goes with the process.</summary>
    public static ByteSource Spool(string name, Action<Stream> produce) => Guard(name, () =>
    {
        var head = new MemoryStream();
        SafeFileHandle? rest = null;
        long restLength = 0;
        produce(new RelayStream(write: bytes =>
        {
            if (head.Length < SpoolInMemory)
            {
                head.Write(bytes);
                return;
            }
            try
            {
                RandomAccess.Write(rest ??= OpenScratch(Path.GetTempPath()), bytes, restLength);
            }
            catch (ArgumentOutOfRangeException e)
            {
                throw new IOException("Its temporary copy is too large for the limit on the size of a file.", e);
            }
            restLength += bytes.Length;
        }));
        return new ByteSource(name, () =>
        {
            var start = new MemoryStream(head.GetBuffer(), 0, (int)head.Length, writable: false);
            long position = 0;
            return rest is null ? start : new RelayStream(buffer =>
            {
                int count = start.Read(buffer);
                if (count == 0)
                    position += count = RandomAccess.Read(rest, buffer, position);
                return count;
            });
        });
    });

    /// <summary>A file that only its owner can read, and that the system removes when it is closed or the process ends.</summary>
    public static SafeFileHandle OpenScratch(string folder)
    {
        string path = Path.Combine(folder, $"gpuglmm-{Guid.NewGuid():N}.tmp");
        if (OperatingSystem.IsWindows())
            return File.OpenHandle(path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.None, FileOptions.DeleteOnClose);
        const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        var creation = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, UnixCreateMode = Private };
        new FileStream(path, creation).Dispose();
        try
        {
            return File.OpenHandle(path, FileMode.Open, FileAccess.ReadWrite);
        }
        finally
        {
            File.Delete(path);
        }
    }

    public Stream Open()
    {
        var stream = Guard(Name, open);
        return new RelayStream(owned: stream, read: buffer =>
        {
            try
            {
                return stream.Read(buffer);
            }
            catch (Exception e) when (e is IOException or InvalidDataException)
            {
                throw Unreadable(Name, e);
            }
        });
    }

    public Stream OpenSeekable()
    {
        var stream = Guard(Name, open);
        if (stream.CanSeek)
            return stream;
        using (stream)
        {
            var copy = new MemoryStream();
            stream.CopyTo(copy);
            copy.Position = 0;
            return copy;
        }
    }

    /// <summary>The first bytes, fewer if there are no more.</summary>
    public byte[] Head(int count)
    {
        using var stream = Open();
        byte[] head = new byte[count];
        return head.AsSpan(0, stream.ReadAtLeast(head, count, throwOnEndOfStream: false)).ToArray();
    }

    /// <summary>What a gzip file holds, or any other file as it is.</summary>
    public ByteSource Decompressed() => Head(2) is [0x1F, 0x8B] ? new(Name, () => CheckedGzip.Open(open())) : this;

    public ByteSource ToUtf8(Encoding encoding) => new(Name, () => Encoding.CreateTranscodingStream(open(), encoding, Encoding.UTF8));

    /// <summary>Runs another library's decoder, which may throw anything at a damaged file.</summary>
    public T Decode<T>(string format, Func<T> decode)
    {
        try
        {
            return decode();
        }
        catch (Exception e) when (e is not (GlmmException or OperationCanceledException))
        {
            throw new GlmmException($"{Name} is truncated, corrupt or not a supported {format} file: {SafeText.Terminal(e.Message)}", e);
        }
    }

    private static T Guard<T>(string name, Func<T> action)
    {
        try
        {
            return action();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw Unreadable(SafeText.Terminal(name), e);
        }
    }

    private static GlmmException Unreadable(string name, Exception e) =>
        new(e is InvalidDataException ? $"{name} is a truncated or corrupt gzip file." : $"Cannot read {name}: {e.Message}", e);
}
