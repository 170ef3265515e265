using System.Globalization;
using System.Runtime.InteropServices;
using GpuGlmm.Tables;
using GpuGlmm.Tests.Support;
using ParquetSharp;
using ParquetSharp.IO;
using ParquetSharp.Schema;
using static GpuGlmm.Tests.Tables.TableFiles;
using Field = ParquetSharp.Column;

namespace GpuGlmm.Tests.Tables;

public class ParquetTests
{
    /// <summary>Each file holds the simulated table of pupils.csv, in an encoding that some reader gets wrong.</summary>
    [Theory]
    [InlineData("v2-booleans")]
    [InlineData("hadoop-lz4")]
    [InlineData("one-lz4-column")]
    [InlineData("delta-accents")]
    [InlineData("delta-bytes")]
    [InlineData("float16")]
    public void Every_encoding_gives_the_table_that_was_written(string name)
    {
        string folder = Path.Combine(Repository.Root, "tests", "GpuGlmm.Tests", "Tables", "Parquet");

        // Each school as its sorted rows, since the files order the rows and name the schools in their own ways.
        string[] Schools(string file)
        {
            Table table = Table.Read(Path.Combine(folder, file));
            (double[] hours, double[] meals, double[] score) = (Numbers(table, "hours"), Numbers(table, "meals"), Numbers(table, "score"));
            string[] track = Texts(table, "track");
            return [.. Texts(table, "school").Index().GroupBy(row => row.Item, row => row.Index)
                .Select(rows => string.Join(';', rows.Select(i => $"{hours[i]} {meals[i]} {score[i]} {track[i]}").Order())).Order()];
        }

        Assert.Equal(Schools("pupils.csv"), Schools($"{name}.parquet"));
    }

    [Fact]
    public void Numbers_of_every_type_keep_their_values()
    {
        Assert.Equal([1, double.NaN, 0], Numbers(Of<bool?>([true, null, false]), "x"));
        Assert.Equal([-128, double.NaN], Numbers(Of<sbyte?>([-128, null]), "x"));
        Assert.Equal([255], Numbers(Of<byte>([255]), "x"));
        Assert.Equal([65_535], Numbers(Of<ushort>([65_535]), "x"));
        Assert.Equal([4_294_967_295], Numbers(Of<uint>([uint.MaxValue]), "x"));
        Assert.Equal([Math.Pow(2, 63), 3], Numbers(Of<ulong>([1UL << 63, 3]), "x"));
        Assert.Equal([-0.375, double.NaN], Numbers(Of<Half?>([(Half)(-0.375), null]), "x"));
        Assert.Equal([0.5, double.NaN], Numbers(Of([0.5f, float.NaN]), "x"));
        Assert.Equal([double.NaN, double.NaN], Numbers(Of<int?>([null, null], LogicalType.Null()), "x"));
    }

    [Theory]
    [InlineData(7)]
    [InlineData(18)]
    [InlineData(29)]
    public void Decimals_are_rounded_once(int precision)
    {
        double[] expected = [1.234, -0.005, 1200, 0, double.NaN];
        Assert.Equal(expected, Numbers(Of<decimal?>([1.234m, -0.005m, 1200m, 0m, null], LogicalType.Decimal(precision, 3)), "x"));
    }

    [Fact]
    public void Decimals_that_are_stored_as_integers_have_their_scale()
    {
        Assert.Equal([-1.25], Numbers(Stored(LogicalType.Decimal(9, 2), PhysicalType.Int32, -125), "x"));
        Assert.Equal([0.0007], Numbers(Stored(LogicalType.Decimal(18, 4), PhysicalType.Int64, 7L), "x"));
    }

    [Fact]
    public void Ids_keep_every_digit()
    {
        Assert.Equal<string[]>(["9223372036854775807", "9223372036854775806"], Texts(Of([long.MaxValue, long.MaxValue - 1]), "x"));
        Assert.Equal<string[]>(["18446744073709551615"], Texts(Of([ulong.MaxValue]), "x"));
        Assert.Equal<string[]>(["12345678901234567890123"], Texts(Of([12345678901234567890123m], LogicalType.Decimal(29, 0)), "x"));
        const string Uuid = "00112233-4455-6677-8899-aabbccddeeff";
        Assert.Equal<string[]>([Uuid], Texts(Of([Guid.Parse(Uuid)]), "x"));
        Assert.Equal<string[]>(["Łódź", null, "a", "Łódź"], Texts(Of(["Łódź", null, " a ", "Łódź"]), "x"));
    }

    [Fact]
    public void Dates_and_times_are_read_in_every_unit()
    {
        Assert.Equal<string[]>(["1969-12-31", null], Texts(Of<Date?>([new Date(1969, 12, 31), null]), "x"));
        Assert.Equal([-1, 31, double.NaN], Numbers(Of<Date?>([new Date(1969, 12, 31), new Date(1970, 2, 1), null]), "x"));
        DateTime time = new(2021, 3, 4, 5, 6, 7);
        string[] expected = ["2021-03-04 05:06:07"];
        Assert.Equal(expected, Texts(Of([time], LogicalType.Timestamp(true, TimeUnit.Millis)), "x"));
        Assert.Equal(expected, Texts(Of([time], LogicalType.Timestamp(false, TimeUnit.Micros)), "x"));
        Assert.Equal(expected, Texts(Of([new DateTimeNanos(time)]), "x"));
        int[] halves = MemoryMarshal.Cast<long, int>([(long)time.TimeOfDay.TotalNanoseconds]).ToArray();
        Assert.Equal(expected, Texts(Of([new Int96(halves[0], halves[1], 2_459_278)]), "x"));
        Assert.Equal<string[]>(["05:06:07"], Texts(Of([time.TimeOfDay]), "x"));
        Assert.Contains("'x'", Refusal(() => Texts(Stored(LogicalType.Date(), PhysicalType.Int32, int.MaxValue), "x")));
    }

    [Fact]
    public void Nested_columns_are_refused_only_if_they_are_used()
    {
        using var a = new PrimitiveNode("a", Repetition.Required, LogicalType.None(), PhysicalType.Int32);
        using var b = new PrimitiveNode("b", Repetition.Required, LogicalType.None(), PhysicalType.Int32);
        using var record = new GroupNode("record", Repetition.Required, [a, b]);
        using var list = new PrimitiveNode("list", Repetition.Repeated, LogicalType.None(), PhysicalType.Int32);
        using var size = new PrimitiveNode("größe", Repetition.Required, LogicalType.None(), PhysicalType.Int32);
        Table table = Written([record, list, size], group =>
        {
            for (int leaf = 0; leaf < 4; leaf++)
                ((ColumnWriter<int>)group.NextColumn()).WriteBatch(1, [1], [0], [leaf]);
        });
        Assert.Equal([3], Numbers(table, "größe"));
        Assert.All(["record", "list"], name => Assert.Contains("lists or records", Refusal(() => Numbers(table, name))));
    }

    [Fact]
    public void A_large_row_group_is_read_in_blocks_with_its_nulls_in_place()
    {
        double?[] values = [.. Enumerable.Range(0, 300_000).Select(i => i % 7 == 0 ? null : (double?)Math.Sin(i))];
        List<Frame> frames = [.. Of(values).Stream([new("x")], TableLimits.BlockRows)];
        Assert.All(frames, frame => Assert.InRange(frame.RowCount, 1, TableLimits.BlockRows));
        Assert.Equal(values.Select(value => value ?? double.NaN), frames.SelectMany(frame => ((NumericColumn)frame["x"]).Values));
    }

    [Theory]
    [InlineData(1, int.MaxValue, false)]
    [InlineData(8, int.MaxValue, true)]
    [InlineData(8, int.MaxValue, false)]
    [InlineData(3, 40_000, true)]
    [InlineData(2, 1, true)]
    public void Row_groups_and_columns_are_read_side_by_side_into_their_places(int threads, int frameRows, bool fromFolder)
    {
        static double? X(int row) => row % 7 == 0 ? null : Math.Sin(row);
        static long? Id(int row) => row % 11 == 0 ? null : row < 30_000 ? row / 20 : row * 7919L % 5000 - 100;
        static string Name(int row) => row < 100 ? $"{row}" : $"n{row % 977}";
        using var files = new TableFiles();
        string path = files.Write("year=2024/a.parquet", "");
        Field[] fields = [new(typeof(double?), "x"), new(typeof(long?), "id"), new(typeof(string), "name")];
        using (var writer = new ParquetFileWriter(path, fields))
        {
            foreach ((int first, int count) in ((int, int)[])[(0, 70_000), (70_000, 0), (70_000, 5), (70_005, 49_995)])
            {
                using RowGroupWriter group = writer.AppendRowGroup();
                group.NextColumn().LogicalWriter<double?>().WriteBatch([.. Enumerable.Range(first, count).Select(X)]);
                group.NextColumn().LogicalWriter<long?>().WriteBatch([.. Enumerable.Range(first, count).Select(Id)]);
                group.NextColumn().LogicalWriter<string>().WriteBatch([.. Enumerable.Range(first, count).Select(Name)]);
            }
            writer.Close();
        }
        Table table = fromFolder ? Table.Read(files.Folder) : Open(File.ReadAllBytes(path));
        ColumnRequest[] requests = [new("id", ColumnRole.Labels), new("x"), new("id"), new("name", ColumnRole.Labels)];
        List<Frame> frames = [.. table.Stream(requests, frameRows, threads)];
        IEnumerable<int> rows = Enumerable.Range(0, 120_000);
        Assert.Equal(rows.Select(row => X(row) ?? double.NaN), frames.SelectMany(frame => ((NumericColumn)frame["x"]).Values));
        Assert.Equal(rows.Select(row => Id(row) ?? double.NaN), frames.SelectMany(frame => ((NumericColumn)frame["id"]).Values));
        Assert.Equal(
            rows.Select(row => Id(row)?.ToString(CultureInfo.InvariantCulture)), frames.SelectMany(frame => Texts(frame.Labels("id"))));
        Assert.Equal(rows.Select(Name), frames.SelectMany(frame => Texts(frame.Labels("name"))));

        // Each label is there once, in order of first appearance.
        Assert.All(
            frames.SelectMany(frame => frame.Columns.OfType<TextColumn>()),
            column => Assert.Equal(Texts(column).OfType<string>().Distinct(), column.Labels));
    }

    [Fact]
    public void The_codes_that_a_user_names_are_missing_among_stored_numbers()
    {
        Table With<T>(T[] values, LogicalType type = null) => Open(Bytes(values, type), new() { MissingValues = ["-99", "-9.9"] });
        Assert.Equal([double.NaN, 99], Numbers(With([-99, 99]), "x"));
        Assert.Equal([double.NaN, double.NaN, 1.5], Numbers(With([-99, -9.9, 1.5]), "x"));
        Assert.Equal([double.NaN, 1.5], Numbers(With([-9.9f, 1.5f]), "x"));
        Assert.Equal([double.NaN, 1.5], Numbers(With([-9.9m, 1.5m], LogicalType.Decimal(18, 2)), "x"));
        Assert.Equal<string[]>([null, "7"], Texts(With([-99L, 7L]), "x"));
    }

    [Fact]
    public void A_truncated_file_is_refused() => Assert.Contains("truncated, corrupt", Refusal(() => Open(Bytes([1.5], null)[..^9])));

    private static Table Of<T>(T[] values, LogicalType type = null) => Open(Bytes(values, type));

    private static byte[] Bytes<T>(T[] values, LogicalType type)
    {
        var stream = new MemoryStream();
        using var output = new ManagedOutputStream(stream);
        using var writer = new ParquetFileWriter(output, [new Field(typeof(T), "x", type)]);
        using (LogicalColumnWriter<T> column = writer.AppendRowGroup().NextColumn().LogicalWriter<T>())
            column.WriteBatch(values);
        writer.Close();
        return stream.ToArray();
    }

    private static Table Stored<T>(LogicalType logical, PhysicalType physical, T value) where T : unmanaged
    {
        using var field = new PrimitiveNode("x", Repetition.Required, logical, physical);
        return Written([field], group => ((ColumnWriter<T>)group.NextColumn()).WriteBatch([value]));
    }

    private static Table Written(Node[] fields, Action<RowGroupWriter> write)
    {
        var stream = new MemoryStream();
        using var schema = new GroupNode("schema", Repetition.Required, fields);
        using var writer = new ParquetFileWriter(stream, schema, WriterProperties.GetDefaultWriterProperties(), leaveOpen: true);
        write(writer.AppendRowGroup());
        writer.Close();
        return Open(stream.ToArray());
    }
}
