using GpuGlmm.Estimation;
using GpuGlmm.Scale;
using GpuGlmm.Tables;

namespace GpuGlmm.Tests.Scale;

public sealed class ScratchTests
{
    [Theory]
    [InlineData("2GB", 2_000_000_000)]
    [InlineData("1.5 gib", 3L << 29)]
    [InlineData("500M", 500L << 20)]
    [InlineData("123456", 123456)]
    public void Sizes_are_read_as_written(string text, long bytes) => Assert.Equal(bytes, ByteSize.Parse(text));

    [Theory]
    [InlineData("")]
    [InlineData("GB")]
    [InlineData("-1GB")]
    [InlineData("2GG")]
    [InlineData("2XB")]
    [InlineData("NaN")]
    public void Other_sizes_are_refused(string text) =>
        Assert.Contains("FitOptions.Memory", Assert.Throws<GlmmException>(() => ByteSize.Parse(text)).Message);

    [Theory]
    [InlineData(1, 1.1)]
    [InlineData(256, 1.3)]
    [InlineData(257, 8.1)]
    public void Numbers_keep_their_bits_and_few_values_take_a_byte_each(int distinct, double bytesEach)
    {
        double[] special = [-0.0, 0.0, double.NaN, double.Epsilon];
        double[] values =
            [.. Enumerable.Range(0, 10_000).Select(i => i % distinct is var k && k < special.Length ? special[k] : Math.Sin(k))];
        using var scratch = new Scratch(Path.GetTempPath(), _ => false);
        (var writer, var reader, double[] read) = (new RecordWriter(scratch), new RecordReader(scratch), new double[values.Length]);
        writer.PutNumbers(values);
        reader.Open(writer.Close());
        reader.TakeNumbers(read);
        Assert.Equal(values.Select(BitConverter.DoubleToInt64Bits), read.Select(BitConverter.DoubleToInt64Bits));
        Assert.InRange(scratch.FileBytes, 1, bytesEach * values.Length);
    }

    [SkippableFact]
    public void A_full_disk_is_a_clear_error()
    {
        Skip.IfNot(File.Exists("/dev/full"), "This system has no device that is always full.");
        using var scratch =
            new Scratch("somewhere", _ => false, _ => File.OpenHandle("/dev/full", access: FileAccess.Write, share: FileShare.ReadWrite));
        string message = Assert.Throws<GlmmException>(() => scratch.Append(new byte[100])).Message;
        Assert.Matches("^Cannot write the scratch file in somewhere .*No space left on device.*FitOptions.ScratchFolder", message);
    }

    [Theory]
    [InlineData("auto", 1e8, "cpu")]
    [InlineData("auto", 2e9, "auto")]
    [InlineData("cuda", 1e8, "cuda")]
    public void Drivers_are_not_searched_where_they_would_break_the_bound(string device, double room, string used)
    {
        using var resources = RankResources.For(new FitOptions { DataRoom = room, Device = device }, Ranks.Alone, default);
        Assert.Equal(used, resources.Options.Device);
    }

    [Fact]
    public void Positions_and_counts_go_past_32_bits()
    {
        const long First = 5_000_000_000;
        using var resources = RankResources.For(new FitOptions { DataRoom = 1e6 }, Ranks.Alone, default);
        var parts = new RowParts(resources, resources.NewScratch(held: false), [], 3);
        ColumnRequest[] requests = [new("x")];
        parts.Add(RowBlock.Of(
            new Frame(requests, [new NumericColumn("x", [.. Enumerable.Range(0, 500).Select(i => (double)i)])], 500, First, null)));
        foreach (Frame frame in parts.Blocks().Select(block => block.ToFrame(requests, block.Columns, row => $"{row}")))
            Assert.Equal(((NumericColumn)frame["x"]).Values.Select(x => $"{First + (long)x}"),
                Enumerable.Range(0, frame.RowCount).Select(frame.Locate));
        Assert.Equal(500, parts.Blocks().Sum(block => block.Rows.Length));

        var half = new DataSize(int.MaxValue, [int.MaxValue], false, true);
        Assert.Equal(2L * int.MaxValue, DataSize.Merge(half, half).Units[0]);
    }
}
