using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using GpuGlmm.Tables.Sources;
using Array = System.Array;

namespace GpuGlmm.Cli.Serving;

/// <summary>
/// A request's columns as a table. They are put into an Arrow stream as it is read, so a data frame means what the same Arrow file would,
/// and neither package needs an Arrow library.
/// </summary>
internal static class HeldTable
{
    /// <summary>One batch is in memory at a time. This many rows of a dozen columns still fit a processor's cache.</summary>
    private const int BatchRows = 1 << 14;

    public static Table Open(Request request, HeldFiles held, ReadOptions options)
    {
        string? FileOf(string name) => name.Length == 0 ? null : held.PathOf(name);
        HeldColumn[] columns = Array.ConvertAll(
            request.Columns, fields => new HeldColumn(fields[0], fields[1], FileOf(fields[2]), FileOf(fields[3]), FileOf(fields[4])));
        return Table.Read(new ByteSource("the data", () => Joined(Messages(columns, request.Rows).GetEnumerator())), options);
    }

    /// <summary>The schema, each batch and the end of the stream. Each is overwritten by the next.</summary>
    private static IEnumerable<ReadOnlyMemory<byte>> Messages(HeldColumn[] columns, long rows)
    {
        var schema = new Schema(columns.Select(column => column.Field), null);
        using var written = new MemoryStream();
        using var writer = new ArrowStreamWriter(written, schema, leaveOpen: true);
        ReadOnlyMemory<byte> Message(Action write)
        {
            written.Position = 0;
            write();
            return written.GetBuffer().AsMemory(0, (int)written.Position);
        }

        yield return Message(writer.WriteStart);
        long bufferBytes = sizeof(long) * Math.Min(rows, BatchRows);
        byte[][] buffers = Array.ConvertAll(columns, column => column.Field.DataType is NullType ? [] : new byte[bufferBytes]);
        for (long first = 0; first < rows && columns.Length > 0; first += BatchRows)
        {
            int count = (int)Math.Min(BatchRows, rows - first);
            var batch = new RecordBatch(schema, columns.Select((column, c) => column.Read(first, count, buffers[c])), count);
            ReadOnlyMemory<byte> message = Message(() => writer.WriteRecordBatch(batch));

            // Finalizers would free its buffers under the writer. Disposing it would free the levels that later batches share.
            GC.KeepAlive(batch);
            yield return message;
        }

        yield return Message(writer.WriteEnd);
    }

    private static RelayStream Joined(IEnumerator<ReadOnlyMemory<byte>> pieces)
    {
        ReadOnlyMemory<byte> left = default;
        return new RelayStream(read: buffer =>
        {
            while (left.IsEmpty && pieces.MoveNext())
                left = pieces.Current;
            int count = Math.Min(left.Length, buffer.Length);
            left.Span[..count].CopyTo(buffer);
            left = left[count..];
            return count;
        });
    }
}
