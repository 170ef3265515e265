using System.Runtime.CompilerServices;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;

namespace GpuGlmm.Backends;

/// <summary>Copies the rows of some clusters into the form that <see cref="BatchLayout"/> describes.</summary>
internal sealed unsafe class BatchPacker(ModelRows rows, ModelShape shape, FamilyModel family, Grouping rowsOfUnit, int tileWidth)
{
    /// <summary>The longest segment, unless a unit would need more than <see cref="MaxSegments"/> of them.</summary>
    public const int SegmentRows = 32;

    /// <summary>Keeps the memory for one unit's nodes from growing with its rows.</summary>
    private const int MaxSegments = 4096;

    /// <summary>A thread packs this many lanes at a time, so that the rows that it gathers from stay in its cache.</summary>
    private const int PieceLanes = 1024;

    private const int Padding = -1;

    /// <summary>Per level, each unit's position in its batch, plus one. Batches share no units, so they can share these.</summary>
    private readonly int[][] positions = Array.ConvertAll(rows.Levels, level => new int[level.Count]);

    private readonly bool keepsTrials = family.NeedsTrials(shape.Zeros);

    /// <summary>A hurdle's zeros are outside a continuous family's range, and have no constant.</summary>
    private readonly bool skipsZeros = shape.Zeros == ZeroKind.Hurdle;

    /// <summary>Whether only some rows need work at every node: the zeros under zero inflation, or in some families all others.</summary>
    private readonly bool sortsRows = shape.Zeros == ZeroKind.Inflated || family.CollapsesZeros;

    public Batch Pack(ReadOnlySpan<int> innermost, Slabs? slabs, int threads)
    {
        int[] units = LongestFirst(innermost);
        int split = 0, lanes = (int)BatchLayout.Pad(units.Length, tileWidth);
        int[] extras = new int[units.Length + 1];
        for (; split < units.Length && Segments(units[split]) > 1; split++)
        {
            extras[split] = lanes;
            lanes += Segments(units[split]) - 1;
        }

        extras[split] = lanes;
        int values = rows.Values.Length + (keepsTrials ? 1 : 0);
        var layout = new BatchLayout(tileWidth, units.Length, split, lanes, 0, values, rows.Codes.Length, rows.Offset is not null);
        var segments = new (int Unit, int First, int Length)[layout.Segments];
        for (int u = 0; u < units.Length; u++)
        {
            long size = rowsOfUnit.Size(units[u]);
            for (int k = 0, count = Segments(units[u]); k < count; k++)
            {
                int first = (int)(size * k / count);
                segments[k == 0 ? u : extras[u] + k - 1] = (u, first, (int)(size * (k + 1) / count) - first);
            }
        }

        int[] tiles = new int[layout.Segments / tileWidth + 1];
        for (int lane = 0; lane < segments.Length; lane++)
            tiles[lane / tileWidth + 1] =
                Math.Max(tiles[lane / tileWidth + 1], tiles[lane / tileWidth] + segments[lane].Length * tileWidth);
        layout = layout with { Slots = BatchLayout.Stagger(tiles[^1], tileWidth) };

        BatchLevel[] levels = Levels(units);
        AlignedBuffer data = slabs?.Take(layout.Length) ?? new AlignedBuffer(layout.Length);
        data.Slice(0, (int)(layout.Constant + layout.Stride)).Clear();
        for (int t = 0; t < tiles.Length; t++)
            data.Pointer[t] = tiles[t];
        for (int u = 0; u <= split; u++)
            data.Pointer[layout.FoldTable + u] = extras[u];

        int[] source = System.Buffers.ArrayPool<int>.Shared.Rent((int)layout.Slots);
        Array.Fill(source, Padding, 0, (int)layout.Slots);
        Workers.For((segments.Length - 1) / PieceLanes + 1, threads, piece =>
        {
            int end = Math.Min((piece + 1) * PieceLanes, segments.Length);
            for (int lane = piece * PieceLanes; lane < end; lane++)
            {
                (int u, int first, int length) = segments[lane];
                ReadOnlySpan<int> members = rowsOfUnit.Members(units[u], units[u] + 1).Slice(first, length);
                data.Pointer[layout.Constant + lane] = AssignSlots(members, source.AsSpan(tiles[lane / tileWidth] + lane % tileWidth));
                data.Pointer[layout.Mass + lane] = length == 0 ? 0 : levels[0].Mass?[u] ?? 1;
            }

            int start = tiles[piece * PieceLanes / tileWidth], beyond = end < segments.Length ? tiles[end / tileWidth] : (int)layout.Slots;
            CopyRows(layout, source.AsSpan(start..beyond), data.Pointer + start);
        });
        System.Buffers.ArrayPool<int>.Shared.Return(source);
        return new Batch(layout, data, levels, Array.ConvertAll(shape.Random, column => Largest(layout, data, column)));
    }

    private int Segments(int unit) => Math.Min((rowsOfUnit.Size(unit) + SegmentRows - 1) / SegmentRows, MaxSegments);

    /// <summary>Whether a row is one of those that need work at every node, which come first in their segment.</summary>
    private bool ComesFirst(int row) => shape.Zeros == ZeroKind.Inflated ? rows.Response[row] <= 0 : rows.Response[row] > 0;

    /// <summary>Orders units by their rows, and short ones then by the rows that come first, so that a tile's are alike.</summary>
    private long Work(int unit)
    {
        // Each row more outweighs any count of the rows that come first.
        const int PerRow = SegmentRows + 1;
        long size = rowsOfUnit.Size(unit);
        if (size > SegmentRows)
            return size + PerRow * SegmentRows;
        long work = PerRow * size;
        foreach (int row in sortsRows ? rowsOfUnit.Members(unit, unit + 1) : [])
            work += ComesFirst(row) ? 1 : 0;
        return work;
    }

    private int[] LongestFirst(ReadOnlySpan<int> units)
    {
        long[] keys = new long[units.Length];
        for (int u = 0; u < keys.Length; u++)
            keys[u] = -Work(units[u]) << 32 | (uint)units[u];
        Array.Sort(keys);
        int[] sorted = new int[keys.Length];
        for (int u = 0; u < keys.Length; u++)
            sorted[u] = (int)keys[u];
        return sorted;
    }

    /// <summary>Gives a segment's rows their slots, and returns the sum of their constant terms.</summary>
    [MethodImpl(Hot.Loop)]
    private double AssignSlots(ReadOnlySpan<int> members, Span<int> slots)
    {
        double constant = 0;
        for (int r = 0, front = 0, back = members.Length; r < members.Length; r++)
        {
            int i = members[r];
            slots[(sortsRows && !ComesFirst(i) ? --back : front++) * tileWidth] = i;
            if (!skipsZeros || rows.Response[i] > 0)
                constant += (rows.Weight?[i] ?? 1) * family.Constant(rows.Response[i], rows.Trials?[i] ?? 1);
        }

        return constant;
    }

    [MethodImpl(Hot.Loop)]
    private void CopyRows(in BatchLayout layout, ReadOnlySpan<int> source, double* data)
    {
        Copy(new ScaledValues(rows.Response, 0, 1), source, data + layout.Response);
        if (rows.Offset is not null)
            Copy(new ScaledValues(rows.Offset, 0, 1), source, data + layout.ValuePlane(BatchLayout.OffsetIndex));
        for (int v = 0; v < rows.Values.Length; v++)
            Copy(rows.Values[v], source, data + layout.ValuePlane(v));

        double* weight = data + layout.Weight;
        double[]? trials = keepsTrials ? null : rows.Trials;
        for (int s = 0; keepsTrials && s < source.Length; s++)
            data[layout.Trials + s] = source[s] == Padding ? 1 : rows.Trials?[source[s]] ?? 1;
        for (int s = 0; s < source.Length; s++)
            weight[s] = source[s] == Padding ? 0 : (rows.Weight?[source[s]] ?? 1) * (trials?[source[s]] ?? 1);
        for (int c = 0; c < rows.Codes.Length; c++)
        {
            int[] codes = rows.Codes[c];
            double* target = data + layout.CodePlane(c);
            for (int s = 0; s < source.Length; s++)
                target[s] = source[s] == Padding ? Padding : codes[source[s]];
        }
    }

    [MethodImpl(Hot.Loop)]
    private static void Copy(ScaledValues plane, ReadOnlySpan<int> source, double* target)
    {
        (double[] values, double centre, double scale) = (plane.Source, plane.Centre, 1 / plane.Scale);
        for (int s = 0; s < source.Length; s++)
            target[s] = source[s] == Padding ? 0 : (values[source[s]] - centre) * scale;
    }

    private static double Largest(in BatchLayout layout, AlignedBuffer data, DesignColumn column)
    {
        if (column.Value == DesignColumn.None)
            return 1;
        double reach = 0;
        foreach (double value in data.Slice(layout.ValuePlane(column.Value), (int)layout.Slots))
            reach = Math.Max(reach, Math.Abs(value));
        return reach;
    }

    private BatchLevel[] Levels(int[] ids)
    {
        var levels = new BatchLevel[rows.Levels.Length];
        for (int l = 0; l < levels.Length; l++)
        {
            (_, int[]? parentOf, double[]? weightOf) = rows.Levels[l];
            var parentIds = new List<int>();
            int[]? parents = parentOf is null ? null : new int[ids.Length];
            for (int u = 0; parents is not null && u < ids.Length; u++)
            {
                ref int position = ref positions[l + 1][parentOf![ids[u]]];
                if (position == 0 || position > parentIds.Count || parentIds[position - 1] != parentOf[ids[u]])
                {
                    parentIds.Add(parentOf[ids[u]]);
                    position = parentIds.Count;
                }

                parents[u] = position - 1;
            }

            double[]? weights = weightOf is null ? null : Array.ConvertAll(ids, id => weightOf[id]);
            levels[l] = new BatchLevel(ids, parents, weights, weights);
            ids = [.. parentIds];
        }

        for (int l = levels.Length - 2; l >= 0; l--)
        {
            if (levels[l + 1].Mass is not { } above)
                continue;
            double[] mass = new double[levels[l].Count];
            for (int u = 0; u < mass.Length; u++)
                mass[u] = above[levels[l].Parent![u]] * (levels[l].Weight?[u] ?? 1);
            levels[l] = levels[l] with { Mass = mass };
        }

        return levels;
    }
}
