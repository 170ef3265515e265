using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>A partition of a frame's rows, numbered in the order of its labels. Time and memory are linear in the rows.</summary>
/// <param name="OfRow">Each row's unit.</param>
/// <param name="Count">How many units there are. None is empty.</param>
internal sealed record Units(int[] OfRow, int Count)
{
    public static Units Of(Labelled column)
    {
        var (codes, labels) = column;
        var rank = new int[labels.Count];
        foreach (int code in codes)
            rank[code] = 1;
        var used = new int[rank.AsSpan().Count(1)];
        for (int code = 0, next = 0; code < rank.Length; code++)
        {
            if (rank[code] == 1)
                used[next++] = code;
        }
        LabelOrder.SortGroups(used, labels);
        for (int i = 0; i < used.Length; i++)
            rank[used[i]] = i;
        return new Units(Translate(codes, rank), used.Length);
    }

    /// <summary>The units of rows that are given by their labels, column by column.</summary>
    public static Units OfLabels(IEnumerable<IEnumerable<string>> columns) => columns.Select(labels =>
    {
        var codes = new Dictionary<string, int>();
        int[] coded = [.. labels.Select(label => codes.TryAdd(label, codes.Count) ? codes.Count - 1 : codes[label])];
        return Of(new Labelled(coded, [.. codes.Keys]));
    }).Aggregate((a, b) => a.Split(b));

    /// <summary>Looks every code up. If that would change nothing, the result is <paramref name="codes"/> itself.</summary>
    public static int[] Translate(int[] codes, int[] table)
    {
        int same = 0;
        while (same < table.Length && table[same] == same)
            same++;
        if (same == table.Length)
            return codes;
        var translated = LargeArray.Of<int>(codes.Length);
        for (int i = 0; i < codes.Length; i++)
            translated[i] = table[codes[i]];
        return translated;
    }

    /// <summary>The pairs of one of these units and one of <paramref name="inner"/> that occur, in that order.</summary>
    public Units Split(Units inner) => (long)Count * inner.Count <= OfRow.Length ? SplitByTable(inner) : SplitBySorting(inner);

    /// <summary>Each unit's first row.</summary>
    public int[] FirstRows()
    {
        var first = new int[Count];
        for (int row = OfRow.Length - 1; row >= 0; row--)
            first[OfRow[row]] = row;
        return first;
    }

    private Units SplitByTable(Units inner)
    {
        var pairs = LargeArray.Of<int>(OfRow.Length);
        var number = new int[Count * inner.Count];
        for (int row = 0; row < pairs.Length; row++)
            number[pairs[row] = OfRow[row] * inner.Count + inner.OfRow[row]] = 1;
        int count = 0;
        for (int pair = 0; pair < number.Length; pair++)
            number[pair] = number[pair] == 1 ? count++ : -1;
        return new Units(Translate(pairs, number), count);
    }

    private Units SplitBySorting(Units inner)
    {
        if (inner.ParentsIn(this, out _) is { } parents)
        {
            // Each inner label has one parent already, so it is enough to sort the units rather than the rows.
            int[] order = new Units(parents, Count).Sorted(null), rank = new int[order.Length];
            for (int i = 0; i < order.Length; i++)
                rank[order[i]] = i;
            return new Units(Translate(inner.OfRow, rank), inner.Count);
        }
        var pairs = LargeArray.Of<int>(OfRow.Length);
        int count = 0, previous = -1;
        foreach (int row in Sorted(inner.Sorted(null)))
        {
            if (previous < 0 || OfRow[row] != OfRow[previous] || inner.OfRow[row] != inner.OfRow[previous])
                count++;
            pairs[previous = row] = count - 1;
        }
        return new Units(pairs, count);
    }

    /// <summary>Each unit's parent among <paramref name="outer"/>; or null, with a row that gives its unit a second parent.</summary>
    public int[]? ParentsIn(Units outer, out int conflict)
    {
        var parents = new int[Count];
        Array.Fill(parents, -1);
        (int[] unitOf, int[] parentOf) = (OfRow, outer.OfRow);
        for (int row = 0; row < unitOf.Length; row++)
        {
            ref int parent = ref parents[unitOf[row]];
            if (parent == parentOf[row])
                continue;
            if (parent >= 0)
            {
                conflict = row;
                return null;
            }
            parent = parentOf[row];
        }
        conflict = -1;
        return parents;
    }

    // A counting sort, which keeps the order of the given rows within each unit.
    private int[] Sorted(int[]? rows)
    {
        var next = new int[Count + 1];
        foreach (int unit in OfRow)
            next[unit + 1]++;
        for (int unit = 0; unit < Count; unit++)
            next[unit + 1] += next[unit];
        var sorted = LargeArray.Of<int>(OfRow.Length);
        for (int i = 0; i < sorted.Length; i++)
        {
            int row = rows is null ? i : rows[i];
            sorted[next[OfRow[row]]++] = row;
        }
        return sorted;
    }
}
