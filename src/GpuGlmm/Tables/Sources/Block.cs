namespace GpuGlmm.Tables.Sources;

/// <summary>Gives every cell of a block to the sink of its column. It is called once, on any thread.</summary>
internal delegate void BlockParser(CellSink[] sinks);

/// <summary>The work of one thread on a block.</summary>
/// <param name="Columns">Which of the requested columns it fills.</param>
/// <param name="Parse">Is given a sink for each of those.</param>
internal sealed record BlockPart(int[] Columns, BlockParser Parse)
{
    public static BlockPart None { get; } = new([], _ => { });
}

/// <summary>Consecutive rows of a source. A format that stores columns apart has a part for each, and any other has one for all.</summary>
internal sealed record Block(int Rows, BlockPart[] Parts)
{
    /// <summary>
    /// Frees what the parts needed. It is called when they, and those of all earlier blocks, have ended or been given up.
    /// </summary>
    public Action? Release { get; init; }

    public static Block Of(int rows, int columns, BlockParser parse) => new(rows, [new([.. Enumerable.Range(0, columns)], parse)]);
}
