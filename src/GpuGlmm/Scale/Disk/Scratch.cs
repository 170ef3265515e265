using GpuGlmm.Tables;
using GpuGlmm.Tables.Sources;
using Microsoft.Win32.SafeHandles;

namespace GpuGlmm.Scale;

/// <summary>
/// Where a record lies: at an offset in the file, or in memory under the complement of its number. The default is no record.
/// </summary>
internal readonly record struct Extent(long At, int Length);

/// <summary>
/// Records of bytes, in memory for as long as that is allowed and then in a file. The file has no name, so it goes with the process
/// however that ends. Several threads may use different records at once.
/// </summary>
/// <param name="folder">Where the file is made.</param>
/// <param name="mayHold">Asked whether this many more bytes may stay in memory.</param>
/// <param name="open">Makes the file in a folder; if null, a nameless one.</param>
internal sealed class Scratch(string folder, Func<long, bool> mayHold, Func<string, SafeFileHandle>? open = null) : IDisposable
{
    private readonly List<byte[]> held = [];
    private SafeFileHandle? file;
    private long length;

    public long FileBytes => length;

    public Extent Append(ReadOnlySpan<byte> record)
    {
        if (mayHold(record.Length))
        {
            byte[] copy = record.ToArray();
            lock (held)
            {
                held.Add(copy);
                return new Extent(-held.Count, copy.Length);
            }
        }

        var extent = new Extent(Interlocked.Add(ref length, record.Length) - record.Length, record.Length);
        Overwrite(extent, record);
        return extent;
    }

    public void Overwrite(Extent extent, ReadOnlySpan<byte> record)
    {
        if (extent.At < 0)
        {
            record.CopyTo(Held(extent));
            return;
        }

        try
        {
            lock (held)
                file ??= (open ?? ByteSource.OpenScratch)(folder);
            RandomAccess.Write(file, record, extent.At);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
        {
            string cause = error is ArgumentOutOfRangeException
                ? "The file is larger than the system allows"
                : error.Message.Split(" : '")[0];
            throw new GlmmException($"Cannot write the scratch file in {SafeText.Terminal(folder)} after {ByteSize.Spell(extent.At)}: "
                + $"{cause.TrimEnd('.')}. If the disk is full, free some space or name another folder ({OptionName.Scratch}).", error);
        }
    }

    /// <summary>The array that starts with the record: its own if it is in memory, or else the buffer, which grows to take it.</summary>
    public byte[] Read(Extent extent, ref byte[] buffer)
    {
        if (extent.At < 0)
            return Held(extent);
        if (buffer.Length < extent.Length)
            buffer = GC.AllocateUninitializedArray<byte>((int)Math.Min(extent.Length * 5L / 4, Array.MaxLength));
        Read(extent, buffer);
        return buffer;
    }

    public void Read(Extent extent, Span<byte> target)
    {
        if (extent.At < 0)
        {
            Held(extent).CopyTo(target);
            return;
        }

        try
        {
            for (int done = 0, count; done < extent.Length; done += count)
            {
                if ((count = RandomAccess.Read(file!, target[done..extent.Length], extent.At + done)) == 0)
                    throw new EndOfStreamException();
            }
        }
        catch (IOException error)
        {
            throw new GlmmException($"Cannot read the scratch file in {SafeText.Terminal(folder)}: {error.Message}", error);
        }
    }

    public void Dispose()
    {
        file?.Dispose();
        held.Clear();
    }

    private byte[] Held(Extent extent)
    {
        lock (held)
            return held[(int)~extent.At];
    }
}
