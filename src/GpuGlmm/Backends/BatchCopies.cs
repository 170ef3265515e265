namespace GpuGlmm.Backends;

/// <summary>
/// What makes a batch several copies of another, side by side. A card then has a thread for each segment of each copy, and every copy can
/// have offsets of its own. Copy c of unit u is unit u × Count + c, at every level, nested or crossed.
/// </summary>
/// <param name="Count">The number of copies.</param>
/// <param name="SourceIndex">The number of the batch that was copied.</param>
/// <param name="SourceLevels">Its levels.</param>
/// <param name="ToSource">The copies' levels, with the unit that each one copies as its parent.</param>
/// <param name="ToCopy">The outermost of them, with the number of each one's copy as its parent.</param>
internal sealed record BatchCopies(int Count, int SourceIndex, BatchLevel[] SourceLevels, BatchLevel[] ToSource, BatchLevel ToCopy)
{
    /// <param name="source">The batch.</param>
    /// <param name="index">Its number.</param>
    /// <param name="count">The number of copies.</param>
    /// <param name="crossed">The planes of codes that hold crossed units.</param>
    public static Batch Of(Batch source, int index, int count, int[] crossed)
    {
        (BatchLayout old, int width) = (source.Layout, source.Layout.TileWidth);
        (List<(int Lane, int Copy)?> lanes, int[] further) = Lanes(source, count);
        int[] tiles = new int[BatchLayout.Pad(lanes.Count, width) / width + 1];
        for (int lane = 0; lane < lanes.Count; lane++)
        {
            (int first, int end) = lanes[lane] is { } original ? source.Slots(original.Lane) : default;
            tiles[lane / width + 1] = Math.Max(tiles[lane / width + 1], tiles[lane / width] + (int)BatchLayout.Pad(end - first, width));
        }

        BatchLayout layout = old with
        {
            Units = old.Units * count,
            SplitUnits = old.SplitUnits * count,
            UsedLanes = lanes.Count,
            Slots = BatchLayout.Stagger(tiles[^1], width),
        };
        var buffer = new AlignedBuffer(layout.Length);
        Span<double> data = buffer.Slice(0, (int)layout.Length), rows = data[(int)(layout.Constant + layout.Stride)..];
        ReadOnlySpan<double> known = source.Data.Slice(0, (int)old.Length), knownRows = known[(int)(old.Constant + old.Stride)..];
        data.Clear();
        Array.ConvertAll([.. tiles, .. further], entry => (double)entry).CopyTo(data);

        // Padding has no code, and must have one trial. The trials are the last plane of values, and other values may be anything.
        data[(int)layout.CodePlane(0)..].Fill(-1);
        if (layout.Values > 0)
            data.Slice((int)layout.Trials, (int)layout.Slots).Fill(1);
        int planes = rows.Length / (int)layout.Slots;
        bool[] renumbered = [.. Enumerable.Range(0, planes).Select(plane => crossed.Contains(plane - (planes - layout.Codes)))];
        for (int lane = 0; lane < lanes.Count; lane++)
        {
            if (lanes[lane] is not (int original, int copy))
                continue;
            data[(int)layout.Mass + lane] = known[(int)old.Mass + original];
            data[(int)layout.Constant + lane] = known[(int)old.Constant + original];
            for (int plane = 0; plane < planes; plane++)
            {
                int slot = plane * (int)layout.Slots + tiles[lane / width] + lane % width;
                for ((int i, int end) = source.Slots(original); i < end; i += width, slot += width)
                {
                    double value = knownRows[plane * (int)old.Slots + i];
                    rows[slot] = renumbered[plane] && value >= 0 ? value * count + copy : value;
                }
            }
        }

        BatchLevel[] levels = Array.ConvertAll(source.Levels, level => Repeat(level, count));
        BatchLevel Under(BatchLevel level, Func<int, int> parent) =>
            new(level.Ids, [.. Enumerable.Range(0, level.Count).Select(parent)], null, null);
        return new Batch(layout, buffer, levels, source.LargestValues)
        {
            Copies = new BatchCopies(
                count, index, source.Levels, [.. levels.Select(level => Under(level, u => u / count))], Under(levels[^1], u => u % count)),
        };
    }

    /// <summary>What was kept of the source's units at a level, given to each of their copies.</summary>
    public UnitMatrix? Kept(UnitSet units, int level, BatchCache cache, int rows, int columns) =>
        new UnitSet(units.Arena, SourceLevels[level]).Kept(cache, SourceIndex, rows, columns) is { } kept
            ? units.At(new UnitSet(units.Arena, ToSource[level]).FromParent(kept).Offset, rows, columns)
            : null;

    /// <summary>Adds each copy's total of the outermost units' columns to the sums, those of copy c from c × step on.</summary>
    public void Total(Arena arena, in UnitMatrix columns, Span<double> sums, int step)
    {
        var copies = new UnitSet(arena, new BatchLevel(new int[Count], null, null, null));
        UnitMatrix totals = copies.Zeros(columns.Rows, 1);
        new UnitSet(arena, ToCopy).AddToParent(columns, totals);
        ReadOnlySpan<double> values = arena.Read(totals.Offset, copies.Length(columns.Rows, 1));
        for (int c = 0; c < Count; c++)
        {
            for (int e = 0; e < columns.Rows; e++)
                sums[c * step + e] += values[e * (int)copies.Stride + c];
        }
    }

    /// <summary>The segment that each lane copies, or null for an unused lane; and the fold table.</summary>
    private static (List<(int Lane, int Copy)?> Lanes, int[] Further) Lanes(Batch source, int count)
    {
        BatchLayout layout = source.Layout;
        var lanes = new List<(int, int)?>();
        for (int u = 0; u < BatchLayout.Pad(layout.Units * count, layout.TileWidth); u++)
            lanes.Add(u < layout.Units * count ? (u / count, u % count) : null);
        int[] further = new int[layout.SplitUnits * count + 1];
        for (int u = 0; u < further.Length; u++)
        {
            further[u] = lanes.Count;
            for ((int lane, int end) = source.FurtherSegments(u / count); lane < end; lane++)
                lanes.Add((lane, u % count));
        }

        return (lanes, further);
    }

    private static BatchLevel Repeat(BatchLevel level, int count)
    {
        T[]? Each<T>(T[]? values) => values?.SelectMany(value => Enumerable.Repeat(value, count)).ToArray();
        int[]? parents = Each(level.Parent)?.Select((parent, u) => parent * count + u % count).ToArray();
        return new BatchLevel(Each(level.Ids)!, parents, Each(level.Weight), Each(level.Mass));
    }
}
