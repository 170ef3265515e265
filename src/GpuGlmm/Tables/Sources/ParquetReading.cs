using ParquetSharp;

namespace GpuGlmm.Tables.Sources;

/// <summary>An open Parquet file, whose columns and row groups may be decoded on several threads at once.</summary>
internal sealed class ParquetReading : IDisposable
{
    private readonly Stream _stream;
    private readonly Dictionary<int, RowGroupReader> _groups = [];

    /// <summary>
    /// Buffered streams read a page at a time, where the default would hold each column of a row group whole. A plain file is opened by
    /// name, since threads can then read it side by side.
    /// </summary>
    public ParquetReading(ByteSource bytes)
    {
        using ReaderProperties properties = ReaderProperties.WithMemoryPool(MemoryPool.SystemMemoryPool());
        properties.EnableBufferedStream();
        properties.EnablePageChecksumVerification();
        _stream = bytes.OpenSeekable();
        try
        {
            Reader = _stream is FileStream file
                ? new ParquetFileReader(file.Name, properties)
                : new ParquetFileReader(_stream, properties, leaveOpen: true);
        }
        catch
        {
            _stream.Dispose();
            throw;
        }
    }

    public ParquetFileReader Reader { get; }

    /// <summary>One column of one row group. It must be disposed of before the file is.</summary>
    public ColumnReader Open(int group, int column)
    {
        lock (_groups)
        {
            if (!_groups.TryGetValue(group, out RowGroupReader? rows))
                _groups[group] = rows = Reader.RowGroup(group);
            return rows.Column(column);
        }
    }

    public void Dispose()
    {
        foreach (RowGroupReader group in _groups.Values)
            group.Dispose();
        Reader.Dispose();
        _stream.Dispose();
    }
}
