using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Inference;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Scale;

/// <summary>
/// Rows divided among ranks and parts by a hash of some columns' labels, so that a group is whole in one part wherever its rows were.
/// This rank's parts are kept in scratch records, and the other ranks' rows are dropped.
/// </summary>
/// <param name="resources">The memory and the ranks.</param>
/// <param name="scratch">Takes the rows.</param>
/// <param name="key">The positions of the columns that make a group.</param>
/// <param name="count">How many parts to make.</param>
/// <param name="salt">Makes the split of a part independent of the division that made it.</param>
internal sealed class RowParts(RankResources resources, Scratch scratch, int[] key, int count, ulong salt = 0)
{
    /// <summary>Rows without a group go together in runs of this length.</summary>
    private const int Run = 64;

    /// <summary>A part that is too large is seldom more than a few times so, and this many pieces nearly always end it.</summary>
    private const int SplitInto = 8;

    /// <summary>A label's bytes are in its record, in the pool of labels, and twice over in a UTF-16 string.</summary>
    private const int LabelCopies = 4;

    private Part[] parts = [.. Enumerable.Range(0, count).Select(_ => new Part())];
    private Column[] like = [];

    /// <summary>Adds the rows of a block, or only those that are marked.</summary>
    public void Add(RowBlock block, bool[]? marked = null)
    {
        like = [.. block.Columns.Select(Column (c) => c is TextColumn ? new TextColumn(c.Name, [], []) : new NumericColumn(c.Name, []))];
        var assigned = new Grouping(Partition(block, marked), count + 1);
        var idle = new ConcurrentStack<RowChunk>();
        Workers.For(count, resources.Threads, index =>
        {
            if (assigned.Size(index) == 0)
                return;
            RowChunk chunk = idle.TryPop(out RowChunk? spare) ? spare : new RowChunk(scratch);
            (parts[index].Last, int labelBytes) = chunk.Write(block, assigned.Members(index, index + 1), parts[index].Last);
            parts[index].LabelBytes += labelBytes;
            idle.Push(chunk);
        });
    }

    /// <summary>After the last block, splits each part that is too large for the memory, until it fits or is one group.</summary>
    public void SplitLargeParts(double rowBytes) =>
        parts = [.. SmallEnough(rowBytes).Where(part => part.Rows > 0).DefaultIfEmpty(new Part())];

    /// <summary>The parts in turn: at least one, which may be empty.</summary>
    public IEnumerable<RowBlock> Blocks()
    {
        var reader = new RecordReader(scratch);
        foreach (Part part in parts)
        {
            resources.CheckLimits();
            Extent next = part.Last;
            yield return RowChunk.Read(reader, ref next, (int)part.Rows, like);
        }
    }

    private IEnumerable<Part> SmallEnough(double rowBytes)
    {
        var reader = new RecordReader(scratch);
        foreach (Part part in parts)
        {
            double bytes = part.Rows * rowBytes + (double)LabelCopies * part.LabelBytes;
            if (bytes <= resources.Budget.Work && part.Rows <= PartSizes.MostRows)
            {
                yield return part;
                continue;
            }

            Extent next = part.Last;
            if (!part.Mixed)
                Refuse(RowChunk.Read(reader, ref next, null, like), part.Rows, bytes);

            // A chain is read from its end, so it is listed first, to keep the rows in their order.
            var chain = new Stack<Extent>();
            for (next = part.Last; next != default; next = reader.Take<Extent>())
            {
                chain.Push(next);
                reader.Open(next);
            }

            var smaller = new RowParts(resources, scratch, key, SplitInto, salt + 1);
            while (chain.TryPop(out next))
            {
                resources.CheckLimits();
                smaller.Add(RowChunk.Read(reader, ref next, null, like));
            }

            foreach (Part piece in smaller.SmallEnough(rowBytes))
                yield return piece;
        }
    }

    private void Refuse(RowBlock some, long rows, double bytes)
    {
        TextColumn[] columns = Array.ConvertAll(key, c => (TextColumn)some.Columns[c]);
        string labels = string.Join(':', columns.Select(column => column.IsMissing(0) ? "" : column.Labels[column.Codes[0]]));
        string group =
            FormattableString.Invariant($"the {rows:N0} rows of {string.Join(':', columns.Select(c => c.Name))} {SafeText.Quote(labels)}");
        resources.Budget.Require(bytes, $"{group}, since an outermost cluster must be in memory whole");
        throw new GlmmException($"An outermost cluster may have {PartSizes.MostRows} rows at most, which excludes {group}.");
    }

    /// <summary>Each row's part, or one past the last for a row that is not kept.</summary>
    [MethodImpl(Hot.Loop)]
    private int[] Partition(RowBlock block, bool[]? marked)
    {
        int[][] codes = Array.ConvertAll(key, c => ((TextColumn)block.Columns[c]).Codes);
        ulong[][] hashes = Array.ConvertAll(key, c => Hashes((ByteStrings)((TextColumn)block.Columns[c]).Labels));
        int[] assigned = new int[block.Rows.Length];
        (ulong rank, ulong ranks) = ((ulong)resources.Ranks.Rank, (ulong)resources.Ranks.Count);
        for (int i = 0; i < assigned.Length; i++)
        {
            ulong run = (ulong)(block.Rows[i] / Run), hash = key.Length == 0 ? Hash.Add(0, run) : 0;
            for (int k = 0; k < key.Length; k++)
                hash = Hash.Add(hash, codes[k][i] == TextColumn.Missing ? run : hashes[k][codes[k][i]]);
            assigned[i] = marked?[i] == false || Math.BigMul(hash, ranks, out _) != rank
                ? count
                : (int)Math.BigMul(Hash.Add(salt, hash), (ulong)count, out _);
            if (assigned[i] == count)
                continue;
            Part part = parts[assigned[i]];
            part.Mixed |= part.Rows++ > 0 && part.Group != hash;
            part.Group = hash;
        }

        return assigned;
    }

    [MethodImpl(Hot.Loop)]
    private static ulong[] Hashes(ByteStrings labels)
    {
        ulong[] hashes = new ulong[labels.Count];
        for (int code = 0; code < hashes.Length; code++)
        {
            foreach (byte b in labels.Bytes(code))
                hashes[code] = Hash.Add(hashes[code], (ulong)b);
        }

        return hashes;
    }

    private sealed class Part
    {
        public Extent Last;
        public long Rows, LabelBytes;

        /// <summary>The hash of the last row's group.</summary>
        public ulong Group;

        /// <summary>Whether there are several groups.</summary>
        public bool Mixed;
    }
}
