using System.Buffers;
using Apache.Arrow;
using Apache.Arrow.Compression;
using Apache.Arrow.Ipc;
using Apache.Arrow.Memory;
using Apache.Arrow.Types;
using Array = System.Array;

namespace GpuGlmm.Tables.Sources;

/// <summary>
/// An Arrow IPC file (Feather) or stream, read a record batch at a time. Its types are taken at their word: strings are text, "NA" is a
/// label, and a dictionary is a factor whose levels are in the dictionary's order.
/// </summary>
internal sealed class ArrowSource(ByteSource bytes, Schema schema, ReadOptions options) : TableSource(
    bytes.Name, [.. schema.FieldsList.Select(field => field.Name.Trim())],
    new CellFormat('.', options with { MissingValues = options.MissingValues ?? [] }))
{
    private Contents? _contents;

    private Contents Survey => _contents ??= ReadContents(default);

    public static TableSource From(ByteSource bytes, ReadOptions options) => bytes.Decode("Arrow", () =>
    {
        using ArrowStreamReader reader = OpenReader(bytes);
        Schema schema = reader.Schema;
        return ArrowFraming.IsBigEndian(bytes)
            ? throw OtherFormats.Refusal(bytes.Name, "big-endian Arrow data", "Convert it to Parquet, as pyarrow can.")
            : new ArrowSource(bytes, schema, options);
    });

    /// <summary>The time zone of a column, by a stream that holds only a schema.</summary>
    public static string? TimeZoneIn(byte[] stream, string column)
    {
        using var reader = new ArrowStreamReader(stream);
        return (reader.Schema.FieldsList.FirstOrDefault(field => field.Name.Trim() == column)?.DataType as TimestampType)?.Timezone;
    }

    public override IReadOnlyList<int> BlockRows(CancellationToken cancellation) => (_contents ??= ReadContents(cancellation)).BlockRows;

    public override bool IsDeclaredText(int position) =>
        schema.GetFieldByIndex(position).DataType is DictionaryType or StringType or LargeStringType or StringViewType;

    public override IEnumerable<string>? DeclaredLevels(int position) =>
        schema.GetFieldByIndex(position).DataType is not DictionaryType ? null
        : Survey.Dictionaries[position].SelectMany(dictionary => Labels(dictionary, position).Labels);

    public override IEnumerable<BlockParser> Blocks(int[] positions)
    {
        var dictionaries = new (ArrayData? Data, TextColumn? Labels)[positions.Length];
        long nextRow = 0;
        foreach (RecordBatch batch in Batches())
        {
            IArrowArray[] columns = Array.ConvertAll(positions, batch.Column);
            for (int i = 0; i < columns.Length; i++)
            {
                if (columns[i] is DictionaryArray { Dictionary: var dictionary } && dictionary.Data != dictionaries[i].Data)
                    dictionaries[i] = (dictionary.Data, Labels(dictionary, positions[i]));
            }

            TextColumn?[] labels = Array.ConvertAll(dictionaries, dictionary => dictionary.Labels);
            int nextStart = 0;
            foreach (int rows in Split(batch.Length))
            {
                (int start, long firstRow) = (nextStart, nextRow);
                yield return sinks => bytes.Decode("Arrow", () =>
                {
                    for (int i = 0; i < sinks.Length; i++)
                        new ArrowCells(sinks[i], Format, Name, row => Locate(firstRow + row)).Add(columns[i], start, rows, labels[i]);
                    return sinks;
                });
                (nextStart, nextRow) = (start + rows, firstRow + rows);
            }
        }
    }

    private static ArrowStreamReader OpenReader(ByteSource bytes) => ArrowFraming.IsFile(bytes.Head(OtherFormats.HeadBytes))
        ? new ArrowFileReader(bytes.OpenSeekable(), new ManagedAllocator(), new CompressionCodecFactory(), leaveOpen: false)
        : new ArrowStreamReader(bytes.Open(), new ManagedAllocator(), new CompressionCodecFactory(), leaveOpen: false);

    private IEnumerable<RecordBatch> Batches()
    {
        using ArrowStreamReader reader = bytes.Decode("Arrow", () => OpenReader(bytes));
        while (bytes.Decode("Arrow", reader.ReadNextRecordBatch) is { } batch)
            yield return batch;
    }

    private Contents ReadContents(CancellationToken cancellation)
    {
        var contents = new Contents([], Array.ConvertAll(Header, _ => new List<IArrowArray>()));
        foreach (RecordBatch batch in Batches())
        {
            cancellation.ThrowIfCancellationRequested();
            contents.BlockRows.AddRange(Split(batch.Length));
            for (int position = 0; position < batch.ColumnCount; position++)
            {
                List<IArrowArray> known = contents.Dictionaries[position];
                if (batch.Column(position) is DictionaryArray { Dictionary: var values } && known.LastOrDefault()?.Data != values.Data)
                    known.Add(values);
            }
        }

        return contents;
    }

    /// <summary>A dictionary's values, spelt as those of any column of labels are.</summary>
    private TextColumn Labels(IArrowArray dictionary, int position) => bytes.Decode("Arrow", () =>
    {
        string Location(int entry) => $"level {entry + 1} of {Name}";
        var builder = new ColumnBuilder(new(Header[position]), dictionary.Length, asText: true, new ThousandsCheck());
        var sink = new CellSink(builder);
        new ArrowCells(sink, Format, Name, Location).Add(dictionary, 0, dictionary.Length, labels: null);
        sink.Commit();
        return (TextColumn)builder.Build(Location);
    });

    /// <summary>What takes a pass over the batches to learn. A stream may replace a column's dictionary as it goes.</summary>
    private sealed record Contents(List<int> BlockRows, List<IArrowArray>[] Dictionaries);

    /// <summary>A batch's blocks are parsed on several threads after the reader has moved on, so the garbage collector frees it.</summary>
    private sealed class ManagedAllocator : MemoryAllocator
    {
        protected override IMemoryOwner<byte> AllocateInternal(int length, out int bytesAllocated) =>
            new Owner(GC.AllocateUninitializedArray<byte>(bytesAllocated = length));

        private sealed record Owner(Memory<byte> Memory) : IMemoryOwner<byte>
        {
            public void Dispose()
            {
            }
        }
    }
}
