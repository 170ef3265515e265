using ParquetSharp;
using ParquetSharp.Schema;

namespace GpuGlmm.Tables.Sources;

/// <summary>A Parquet file, decoded by Apache Arrow's reader. Each requested column of each row group is a thread's work.</summary>
/// <param name="bytes">The file.</param>
/// <param name="header">The names of its top-level fields.</param>
/// <param name="leaves">Each field's number among the stored columns; null for a list or a record, which may be stored as several.</param>
/// <param name="groupRows">The rows of each row group.</param>
/// <param name="options">What means a missing value.</param>
internal sealed class ParquetSource(ByteSource bytes, string[] header, int?[] leaves, int[] groupRows, ReadOptions options)
    : TableSource(bytes.Name, header, new CellFormat('.', options))
{
    public static TableSource From(ByteSource bytes, ReadOptions options) => Decode(bytes, () =>
    {
        using var file = new ParquetReading(bytes);
        ParquetFileReader reader = file.Reader;
        long[] rows = new long[reader.FileMetaData.NumRowGroups];
        for (int g = 0; g < rows.Length; g++)
        {
            using RowGroupReader group = reader.RowGroup(g);
            rows[g] = group.MetaData.NumRows;
        }

        if (Array.Exists(rows, count => count is < 0 or > TableLimits.RowGroupRows) || rows.Sum() != reader.FileMetaData.NumRows)
            throw new GlmmException($"{bytes.Name} is corrupt, or has a row group above the limit of {TableLimits.RowGroupRows} rows.");
        using GroupNode root = reader.FileMetaData.Schema.GroupNode;
        (string[] names, int?[] leaves) = (new string[root.FieldCount], new int?[root.FieldCount]);
        for (int f = 0, leaf = 0; f < names.Length; f++)
        {
            using Node field = root.Field(f);
            (names[f], leaves[f]) = (field.Name.Trim(), field is GroupNode || field.Repetition == Repetition.Repeated ? null : leaf);
            leaf += CountLeaves(field);
        }

        return new ParquetSource(bytes, names, leaves, Array.ConvertAll(rows, count => (int)count), options);
    });

    /// <summary>Does work that loads the native library, and says so if there is none for this system.</summary>
    public static T RequireLibrary<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception error) when (error.GetBaseException() is DllNotFoundException)
        {
            throw new GlmmException("The library for Parquet files cannot be loaded. It needs x64 or Arm64, and Windows, macOS or "
                + "a Linux with glibc and libstdc++. CSV files work everywhere.", error);
        }
    }

    public override IReadOnlyList<int> BlockRows(CancellationToken cancellation) => [.. groupRows.SelectMany(rows => Split(rows))];

    /// <summary>A block is as much of a row group as the frame takes. The last block of a group, or of the file, closes it.</summary>
    public override IEnumerable<Block> Blocks(int[] positions, Func<long, long> frameEnd)
    {
        int[] stored = Array.ConvertAll(positions, position => leaves[position]
            ?? throw new GlmmException($"Column {SafeText.Quote(Header[position])} of {Name} holds lists or records, not single values."));
        long row = 0, allRows = groupRows.Sum(rows => (long)rows);
        ParquetReading file = Decode(bytes, () => new ParquetReading(bytes));

        // What no block will close, in the order in which it must be closed.
        List<IDisposable> open = [file];
        try
        {
            string? schema = Decode(bytes, () => file.Reader.FileMetaData.KeyValueMetadata.GetValueOrDefault("ARROW:schema"));
            Lazy<LocalClock>[] clocks = Array.ConvertAll(positions, position => new Lazy<LocalClock>(() => ClockOf(position, schema)));
            for (int g = 0; g < groupRows.Length; g++)
            {
                if (groupRows[g] == 0)
                    continue;
                int group = g;
                ParquetColumn[] columns =
                    [.. clocks.Select((clock, i) => new ParquetColumn(() => file.Open(group, stored[i]), Name, Format, clock))];
                open.InsertRange(0, columns);
                long groupEnd = row + groupRows[g];
                while (row < groupEnd)
                {
                    long end = Math.Min(groupEnd, frameEnd(row));
                    List<IDisposable> finished = [];
                    if (end == groupEnd)
                        finished.AddRange(columns);
                    if (end == allRows)
                        finished.Add(file);
                    open.RemoveAll(finished.Contains);
                    yield return BlockOf(columns, row, (int)(end - row)) with { Release = () => finished.ForEach(one => one.Dispose()) };
                    row = end;
                }
            }
        }
        finally
        {
            open.ForEach(one => one.Dispose());
        }
    }

    private static T Decode<T>(ByteSource bytes, Func<T> decode) => bytes.Decode("Parquet", () =>
    {
        try
        {
            return RequireLibrary(decode);
        }
        catch (ParquetException error) when (error.Message.Split("(message: '", 2) is [_, var cause])
        {
            // What comes before the cause is the name of a C++ type.
            throw new InvalidDataException(cause.TrimEnd('\'', ')'), error);
        }
    });

    private static int CountLeaves(Node node) => node is not GroupNode group ? 1 : Enumerable.Range(0, group.FieldCount).Sum(f =>
    {
        using Node field = group.Field(f);
        return CountLeaves(field);
    });

    /// <summary>Parquet has no place for a time zone, so Arrow's writers keep their own schema among the file's notes.</summary>
    private LocalClock ClockOf(int position, string? arrowSchema)
    {
        string? zone = arrowSchema is null ? null : ArrowSource.TimeZoneIn(Convert.FromBase64String(arrowSchema), Header[position]);
        return LocalClock.Of(zone, Header[position], Name);
    }

    private Block BlockOf(ParquetColumn[] columns, long firstRow, int rows) => new(rows, [.. columns.Select((column, i) =>
        new BlockPart([i], sinks => Decode(bytes, () =>
        {
            column.Read(rows, sinks[0], row => Locate(firstRow + row));
            return column;
        })))]);
}
