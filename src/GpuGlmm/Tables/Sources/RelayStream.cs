namespace GpuGlmm.Tables.Sources;

/// <summary>A forward-only stream whose reads or writes are done by a function.</summary>
internal sealed class RelayStream(
    Func<Span<byte>, int>? read = null, Action<ReadOnlySpan<byte>>? write = null, IDisposable? owned = null) : Stream
{
    private long _written;

    public override bool CanRead => read is not null;

    public override bool CanWrite => write is not null;

    public override bool CanSeek => false;

    public override long Length => throw new NotSupportedException();

    /// <summary>The bytes written so far, from which a Parquet file's offsets are made.</summary>
    public override long Position { get => _written; set => throw new NotSupportedException(); }

    public override int Read(Span<byte> buffer) => buffer.IsEmpty ? 0 : read!(buffer);

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        write!(buffer);
        _written += buffer.Length;
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        if (disposing)
            owned?.Dispose();
        base.Dispose(disposing);
    }
}
