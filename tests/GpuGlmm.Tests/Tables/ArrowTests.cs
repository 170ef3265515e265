using Apache.Arrow;
using Apache.Arrow.Compression;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using GpuGlmm.Tables;
using GpuGlmm.Tests.Support;
using static GpuGlmm.Tests.Tables.TableFiles;

namespace GpuGlmm.Tests.Tables;

public class ArrowTests
{
    [Theory]
    [InlineData(false, null)]
    [InlineData(true, null)]
    [InlineData(true, CompressionCodecType.Lz4Frame)]
    [InlineData(false, CompressionCodecType.Zstd)]
    public void Files_and_streams_of_several_batches_are_read(bool asFile, CompressionCodecType? compression)
    {
        const int Rows = TableLimits.BlockRows + 5;
        int[] codes = [.. Enumerable.Range(0, Rows).Select(i => i % 3 == 2 ? -1 : i % 3)];
        RecordBatch batch = Batch(("x", Doubles(Enumerable.Range(0, Rows).Select(i => (double)i))), ("f", Factor(codes, "b", "a")));
        Table table = Open(Bytes([batch, batch], asFile, compression));
        Assert.Equal(Enumerable.Range(0, 2 * Rows).Select(i => (double)(i % Rows)), Numbers(table, "x"));
        Assert.Equal(codes.Concat(codes).Select(code => code < 0 ? null : code == 0 ? "b" : "a"), Texts(table, "f", ColumnRole.Inferred));
    }

    [Theory]
    [InlineData(null)]
    [InlineData(CompressionCodecType.Lz4Frame)]
    public void Batches_keep_their_values_and_dictionary_while_memory_is_reused(CompressionCodecType? compression)
    {
        const int Batches = 40, Rows = 3000;
        RecordBatch[] batches = [.. Enumerable.Range(0, Batches).Select(b => Batch(
            ("x", Doubles(Enumerable.Range(b * Rows, Rows).Select(i => (double)i))),
            ("f", Factor(Enumerable.Repeat(b % 2, Rows), "b", "a"))))];
        Frame frame = Open(Bytes(batches, asFile: false, compression)).Load([new("x"), new("f")], threads: 4);
        Assert.Equal(Enumerable.Range(0, Batches * Rows).Select(i => (double)i), ((NumericColumn)frame["x"]).Values);
        Assert.Equal(Enumerable.Range(0, Batches * Rows).Select(i => i / Rows % 2 == 0 ? "b" : "a"), Texts(frame["f"]));
    }

    [Fact]
    public void Values_of_every_type_keep_their_meaning()
    {
        Assert.Equal([-128, double.NaN], Numbers(Of(new Int8Array.Builder().Append(-128).AppendNull().Build()), "x"));
        Assert.Equal([4_000_000_000], Numbers(Of(new UInt32Array.Builder().Append(4_000_000_000).Build()), "x"));
        Assert.Equal([0.5, double.NaN], Numbers(Of(new FloatArray.Builder().Append(0.5f).AppendNull().Build()), "x"));
        Assert.Equal([1.5], Numbers(Of(new HalfFloatArray.Builder().Append((Half)1.5).Build()), "x"));
        Assert.Equal([1, double.NaN, 0], Numbers(Of(new BooleanArray.Builder().Append(true).AppendNull().Append(false).Build()), "x"));
        Assert.Equal([-12.25], Numbers(Of(new Decimal128Array.Builder(new(9, 3)).Append(-12.25m).Build()), "x"));
        Assert.Equal([19_783], Numbers(Of(new Date32Array.Builder().Append(new DateOnly(2024, 3, 1)).Build()), "x"));
        Assert.Equal([1], Numbers(Of(new TimestampArray.Builder().Append(DateTimeOffset.UnixEpoch.AddDays(1)).Build()), "x"));
        Assert.Equal(["9007199254740993"], Texts(Of(new Int64Array.Builder().Append(9_007_199_254_740_993).Build()), "x"));
        Assert.Equal<string?>(["NA", "1", null], Texts(Of(Strings("NA", " 1", null)), "x", ColumnRole.Inferred));
        Assert.Equal(["more than twelve bytes"], Texts(Of(new StringViewArray.Builder().Append("more than twelve bytes").Build()), "x"));
        Assert.Contains("has the type binary", Refusal(() => LoadAll(Of(new BinaryArray.Builder().Append("x"u8).Build()))));
    }

    [Theory]
    [InlineData]
    [InlineData("--memory", "100GB")]
    public void A_dictionary_orders_the_levels_of_a_predictor_and_of_a_response(params string[] flags)
    {
        using var files = new TableFiles();
        string path = files.PathOf("data.arrow"), model = files.PathOf("model.json");
        IEnumerable<int> rows = Enumerable.Range(0, 120);
        File.WriteAllBytes(path, Bytes([Batch(
            ("arm", Factor(rows.Select(i => 1 + i % 2), "unused", "placebo", "active")),
            ("y", Factor(rows.Select(i => i * i % 7 % 3), "low", "medium", "high")))], asFile: true));
        ToolRun run = ToolRun.Of(["fit", path, "y ~ arm", "--family", "ordinal", "--json", "--save", model, .. flags]);
        Assert.Equal("", run.Error);
        Assert.Equal("armactive", (string)run.Json["fixed"]![0]!["name"]);
        Assert.Equal(["low|medium", "medium|high"], run.Json["thresholds"]!.AsArray().Select(threshold => (string)threshold!["name"]));
        Assert.Equal(run.Json["fixed"]!.ToJsonString(), ToolRun.Of("summary", model, "--json").Json["fixed"]!.ToJsonString());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_truncated_file_is_refused(bool asFile)
    {
        byte[] bytes = Bytes([Batch(("x", Doubles(new double[1000])))], asFile);
        foreach (int length in (int[])[12, 40, 4000])
            Assert.Contains("truncated", Refusal(() => LoadAll(Open(bytes[..length]))));
    }

    [Fact]
    public void Decimals_of_every_width_are_read()
    {
        Assert.Equal([-12.25, double.NaN], Numbers(Of(new Decimal32Array.Builder(new(9, 3)).Append(-12.25m).AppendNull().Build()), "x"));
        Assert.Equal([-12.25], Numbers(Of(new Decimal64Array.Builder(new(12, 2)).Append(-12.25m).Build()), "x"));
        Assert.Equal([-12.25], Numbers(Of(new Decimal256Array.Builder(new(50, 4)).Append(-12.25m).Build()), "x"));
        ArrayData hundreds = new(new Decimal32Type(5, -2), 1, 0, 0, [ArrowBuffer.Empty, new ArrowBuffer(BitConverter.GetBytes(12))]);
        Assert.Equal([1200], Numbers(Of(new Decimal32Array(hundreds)), "x"));
    }

    [Theory]
    [InlineData("Europe/Berlin", 1, 2)]
    [InlineData("America/New_York", -5, -4)]
    [InlineData("+05:30", 5.5, 5.5)]
    [InlineData("-08:00", -8, -8)]
    [InlineData("UTC", 0, 0)]
    public void Midnight_in_the_zone_of_the_column_is_a_date(string zone, double winterHours, double summerHours)
    {
        RecordBatch batch = Batch(("x", Times(
            zone, new(2024, 3, 1, 0, 0, 0, TimeSpan.FromHours(winterHours)), new(2024, 7, 1, 0, 0, 0, TimeSpan.FromHours(summerHours)))));
        Assert.All(
            [Bytes([batch], asFile: true), Bytes([batch], asFile: false), AsParquet(batch)],
            bytes => Assert.Equal([19_783, 19_905], Numbers(Open(bytes), "x")));
    }

    [Fact]
    public void The_hour_that_comes_twice_gives_two_labels_and_an_unknown_zone_is_named()
    {
        DateTimeOffset first = new(2024, 10, 27, 2, 30, 0, TimeSpan.FromHours(2));
        Assert.Equal(
            ["2024-10-27 02:30:00", "2024-10-27T02:30:00.0000000+01:00"], Texts(Of(Times("Europe/Berlin", first, first.AddHours(1))), "x"));
        Assert.Contains("the zone 'Moon/Tycho'", Refusal(() => Texts(Of(Times("Moon/Tycho", first)), "x")));
    }

    [Fact]
    public void A_stream_without_marks_between_its_messages_is_read()
    {
        var stream = new MemoryStream();
        RecordBatch batch = Batch(("x", Doubles([1.5, 2.5])));
        using (var writer = new ArrowStreamWriter(stream, batch.Schema, leaveOpen: true, new IpcOptions { WriteLegacyIpcFormat = true }))
            writer.WriteRecordBatch(batch);
        Assert.Equal([1.5, 2.5], Numbers(Open(stream.ToArray()), "x"));
    }

    [Theory]
    [InlineData("big-endian.arrow")]
    [InlineData("big-endian.arrows")]
    public void Big_endian_data_are_refused(string name) => Assert.Contains(
        "is big-endian", Refusal(() => Table.Read(Path.Combine(Repository.Root, "tests", "GpuGlmm.Tests", "Tables", "Arrow", name))));

    [Fact]
    public void A_stream_that_is_written_reads_back()
    {
        using var files = new TableFiles();
        GpuGlmm.Tables.Column[] batch =
        [
            new NumericColumn("x", [0.1, double.NaN]), new NumericColumn("b", [double.NaN, 1], true), new TextColumn("t", [0, -1], ["=é"]),
        ];
        TableWriter.Write(files.PathOf("out.arrows"), [batch, batch]);
        Table table = Table.Read(files.PathOf("out.arrows"));
        Assert.Equal([0.1, double.NaN, 0.1, double.NaN], Numbers(table, "x"));
        Assert.Equal([double.NaN, 1, double.NaN, 1], Numbers(table, "b"));
        Assert.Equal<string?>(["=é", null, "=é", null], Texts(table, "t"));
    }

    private static DoubleArray Doubles(IEnumerable<double> values) => new DoubleArray.Builder().AppendRange(values).Build();

    private static StringArray Strings(params string?[] values) => new StringArray.Builder().AppendRange(values).Build();

    private static TimestampArray Times(string zone, params DateTimeOffset[] times) =>
        new TimestampArray.Builder(new TimestampType(TimeUnit.Microsecond, zone)).AppendRange(times).Build();

    private static byte[] AsParquet(RecordBatch batch)
    {
        var stream = new MemoryStream();
        using var properties = new ParquetSharp.Arrow.ArrowWriterPropertiesBuilder();
        using var writer = new ParquetSharp.Arrow.FileWriter(stream, batch.Schema, null, properties.StoreSchema().Build(), leaveOpen: true);
        writer.WriteRecordBatch(batch.Clone());
        writer.Close();
        return stream.ToArray();
    }

    private static DictionaryArray Factor(IEnumerable<int> codes, params string[] levels)
    {
        var indices = new Int8Array.Builder();
        foreach (int code in codes)
            indices.Append(code < 0 ? null : (sbyte)code);
        return new(new DictionaryType(Int8Type.Default, StringType.Default, ordered: false), indices.Build(), Strings(levels));
    }

    private static RecordBatch Batch(params (string Name, IArrowArray Values)[] columns) => new(
        new Schema(columns.Select(column => new Field(column.Name, column.Values.Data.DataType, nullable: true)), null),
        columns.Select(column => column.Values), columns[0].Values.Length);

    private static Table Of(IArrowArray values) => Open(Bytes([Batch(("x", values))], asFile: true));

    private static byte[] Bytes(RecordBatch[] batches, bool asFile, CompressionCodecType? compression = null)
    {
        var stream = new MemoryStream();
        var options = new IpcOptions { CompressionCodec = compression, CompressionCodecFactory = new CompressionCodecFactory() };
        using ArrowStreamWriter writer = asFile
            ? new ArrowFileWriter(stream, batches[0].Schema, leaveOpen: true, options)
            : new ArrowStreamWriter(stream, batches[0].Schema, leaveOpen: true, options);
        System.Array.ForEach(batches, writer.WriteRecordBatch);
        writer.WriteEnd();
        return stream.ToArray();
    }
}
