namespace GpuGlmm.Tables.Sources;

/// <summary>Columns that are already in memory. Their types are taken at their word: strings are text, and "NA" is a label.</summary>
internal sealed class MemorySource(string[] header, Type[] types, int rows, Func<int, Array> column)
    : TableSource("the table", header, new CellFormat('.', new ReadOptions { MissingValues = [] }))
{
    public static MemorySource FromArrays((string Name, Array Values)[] columns)
    {
        (string Name, Array Values)[] kept = [.. columns];
        foreach (var (name, values) in kept)
        {
            if (string.IsNullOrEmpty(name) || values is not { Rank: 1 })
                throw new GlmmException($"Column {SafeText.Quote(name ?? "")} needs a name and a one-dimensional array.");
            if (values.Length != kept[0].Values.Length)
            {
                throw new GlmmException($"Column {SafeText.Quote(name)} has {values.Length} values, " +
                    $"but column {SafeText.Quote(kept[0].Name)} has {kept[0].Values.Length}.");
            }
        }
        return new MemorySource([.. kept.Select(c => c.Name)], [.. kept.Select(c => c.Values.GetType().GetElementType()!)],
            kept.Length == 0 ? 0 : kept[0].Values.Length, position => kept[position].Values);
    }

    public override IReadOnlyList<int> BlockRows(CancellationToken cancellation) => Split(rows);

    public override IEnumerable<Block> Blocks(int[] positions, Func<long, long> frameEnd) =>
        Slices([.. positions.Select(column)], rows, 0);

    public override string Locate(long row) => $"row {row + 1}";

    public override bool IsDeclaredText(int position) => types[position] == typeof(string);
}
