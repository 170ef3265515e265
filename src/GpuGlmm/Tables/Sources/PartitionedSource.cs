using System.Text;

namespace GpuGlmm.Tables.Sources;

/// <summary>A part of a table that Hive, Spark or Arrow partitioned. Folders such as <c>school=3</c> give it constant columns.</summary>
internal sealed class PartitionedSource(TableSource part, string[] keys, string[] values, ReadOptions options)
    : TableSource(part.Name, [.. part.Header, .. keys], part.Format)
{
    private const string MissingValue = "__HIVE_DEFAULT_PARTITION__";

    private readonly CellFormat _valueFormat = new('.', options);

    public override IEnumerable<FitWarning> Warnings => part.Warnings;

    public static bool IsPartition(string folder) => folder.IndexOf('=', StringComparison.Ordinal) > 0;

    /// <summary>The part with the columns that its folders name, except those that it holds itself.</summary>
    public static TableSource Of(TableSource part, IEnumerable<string> folders, ReadOptions options)
    {
        static string Unescape(string text) => Uri.UnescapeDataString(text).Trim();
        string[][] pairs = [.. folders.Select(folder => Array.ConvertAll(folder.Split('=', 2), Unescape))
            .Where(pair => !part.Header.Contains(pair[0]))];
        return pairs.Length == 0 ? part : new PartitionedSource(
            part, [.. pairs.Select(pair => pair[0])], [.. pairs.Select(pair => pair[1] == MissingValue ? "" : pair[1])], options);
    }

    public override IReadOnlyList<int> BlockRows(CancellationToken cancellation) => part.BlockRows(cancellation);

    public override IEnumerable<Block> Blocks(int[] positions, Func<long, long> frameEnd)
    {
        int[] stored = [.. Enumerable.Range(0, positions.Length).Where(i => positions[i] < part.Header.Length)];
        int[] constant = [.. Enumerable.Range(0, positions.Length).Except(stored)];
        byte[][] cells = Array.ConvertAll(constant, i => Encoding.UTF8.GetBytes(values[positions[i] - part.Header.Length]));
        return part.Blocks(Array.ConvertAll(stored, i => positions[i]), frameEnd).Select(block => block with
        {
            Parts =
            [
                .. block.Parts.Select(own => own with { Columns = Array.ConvertAll(own.Columns, column => stored[column]) }),
                new BlockPart(constant, sinks => Repeat(cells, block.Rows, sinks)),
            ],
        });
    }

    public override string Locate(long row) => part.Locate(row);

    public override bool IsDeclaredText(int position) => position < part.Header.Length && part.IsDeclaredText(position);

    public override IEnumerable<string>? DeclaredLevels(int position) =>
        position < part.Header.Length ? part.DeclaredLevels(position) : null;

    public override Dictionary<double, string> ValueLabels(int position) => position < part.Header.Length ? part.ValueLabels(position) : [];

    public override IEnumerable<double> Codes(int position) => position < part.Header.Length ? part.Codes(position) : [];

    private void Repeat(byte[][] cells, int rows, CellSink[] sinks)
    {
        for (int i = 0; i < sinks.Length; i++)
        {
            for (int row = 0; row < rows; row++)
                sinks[i].AddCell(cells[i], _valueFormat);
        }
    }
}
