using ParquetSharp;
using ParquetSharp.Schema;

namespace GpuGlmm.Tables.Sources;

/// <summary>A Parquet file, decoded by Apache Arrow's reader a block of rows at a time, and only in the requested columns.</summary>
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
        using Stream stream = bytes.OpenSeekable();
        using ParquetFileReader reader = OpenReader(stream);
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

    public override IEnumerable<BlockParser> Blocks(int[] positions)
    {
        int[] stored = Array.ConvertAll(positions, position => leaves[position]
            ?? throw new GlmmException($"Column {SafeText.Quote(Header[position])} of {Name} holds lists or records, not single values."));
        using Stream stream = bytes.OpenSeekable();
        using ParquetFileReader reader = Decode(bytes, () => OpenReader(stream));
        Lazy<LocalClock>[] clocks = Array.ConvertAll(positions, position => new Lazy<LocalClock>(() => ClockOf(reader, position)));
        long nextRow = 0;
        for (int g = 0; g < groupRows.Length; g++)
        {
            using RowGroupReader group = Decode(bytes, () => reader.RowGroup(g));
            var columns = new ParquetColumn?[stored.Length];
            try
            {
                foreach (int rows in Split(groupRows[g]))
                {
                    var cells = new ParquetCells[stored.Length];
                    for (int i = 0; i < cells.Length; i++)
                        cells[i] = Decode(bytes, () => (columns[i] ??= new(group.Column(stored[i]), Name, clocks[i])).Read(rows));
                    yield return Parser(cells, nextRow);
                    nextRow += rows;
                }
            }
            finally
            {
                Array.ForEach(columns, column => column?.Dispose());
            }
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

    /// <summary>Buffered streams read a page at a time, where the default would hold each column of a row group whole.</summary>
    private static ParquetFileReader OpenReader(Stream stream)
    {
        using ReaderProperties properties = ReaderProperties.WithMemoryPool(MemoryPool.SystemMemoryPool());
        properties.EnableBufferedStream();
        properties.EnablePageChecksumVerification();
        return new ParquetFileReader(stream, properties, leaveOpen: true);
    }

    private static int CountLeaves(Node node) => node is not GroupNode group ? 1 : Enumerable.Range(0, group.FieldCount).Sum(f =>
    {
        using Node field = group.Field(f);
        return CountLeaves(field);
    });

    /// <summary>Parquet has no place for a time zone, so Arrow's writers keep their own schema among the file's notes.</summary>
    private LocalClock ClockOf(ParquetFileReader reader, int position)
    {
        string? zone = reader.FileMetaData.KeyValueMetadata.TryGetValue("ARROW:schema", out string? schema)
            ? ArrowSource.TimeZoneIn(Convert.FromBase64String(schema), Header[position])
            : null;
        return LocalClock.Of(zone, Header[position], Name);
    }

    private BlockParser Parser(ParquetCells[] cells, long firstRow) => sinks =>
    {
        for (int i = 0; i < sinks.Length; i++)
            cells[i](sinks[i], Format, row => Locate(firstRow + row));
    };
}
