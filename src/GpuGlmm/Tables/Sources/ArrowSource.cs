using Apache.Arrow;
using Apache.Arrow.Compression;
using Apache.Arrow.Ipc;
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
        using ArrowStreamReader reader = OpenReader(bytes, new RecyclingAllocator());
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

    public override IEnumerable<Block> Blocks(int[] positions, Func<long, long> frameEnd)
    {
        var dictionaries = new (ArrayData? Data, TextColumn? Labels)[positions.Length];
        long nextRow = 0;
        foreach ((RecordBatch batch, Action? recycle) in Batches())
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
                Block block = Block.Of(rows, positions.Length, sinks => bytes.Decode("Arrow", () =>
                {
                    for (int i = 0; i < sinks.Length; i++)
                        new ArrowCells(sinks[i], Format, Name, row => Locate(firstRow + row)).Add(columns[i], start, rows, labels[i]);
                    return sinks;
                }));
                (nextStart, nextRow) = (start + rows, firstRow + rows);
                yield return nextStart == batch.Length ? block with { Release = recycle } : block;
            }
        }
    }

    private static ArrowStreamReader OpenReader(ByteSource bytes, RecyclingAllocator memory) =>
        ArrowFraming.IsFile(bytes.Head(OtherFormats.HeadBytes))
            ? new ArrowFileReader(bytes.OpenSeekable(), memory, new CompressionCodecFactory(), leaveOpen: false)
            : new ArrowStreamReader(bytes.Open(), memory, new CompressionCodecFactory(), leaveOpen: false);

    /// <summary>
    /// Each batch, with a way to reuse its memory. There is none if a dictionary came with it, since that outlives the batch.
    /// </summary>
    private IEnumerable<(RecordBatch Batch, Action? Recycle)> Batches()
    {
        var memory = new RecyclingAllocator();
        using ArrowStreamReader reader = bytes.Decode("Arrow", () => OpenReader(bytes, memory));
        ArrayData[] known = [];
        while (bytes.Decode("Arrow", reader.ReadNextRecordBatch) is { } batch)
        {
            ArrayData[] dictionaries = [.. batch.Arrays.SelectMany(column => DictionariesIn(column.Data))];
            Action recycle = memory.TakeLoans();
            yield return (batch, dictionaries.SequenceEqual(known) ? recycle : null);
            known = dictionaries;
        }
    }

    private static IEnumerable<ArrayData> DictionariesIn(ArrayData column) =>
        column.Dictionary is { } dictionary ? [dictionary] : (column.Children ?? []).SelectMany(DictionariesIn);

    private Contents ReadContents(CancellationToken cancellation)
    {
        var contents = new Contents([], Array.ConvertAll(Header, _ => new List<IArrowArray>()));
        foreach ((RecordBatch batch, Action? recycle) in Batches())
        {
            cancellation.ThrowIfCancellationRequested();
            contents.BlockRows.AddRange(Split(batch.Length));
            for (int position = 0; position < batch.ColumnCount; position++)
            {
                List<IArrowArray> known = contents.Dictionaries[position];
                if (batch.Column(position) is DictionaryArray { Dictionary: var values } && known.LastOrDefault()?.Data != values.Data)
                    known.Add(values);
            }
            recycle?.Invoke();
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
}
