using System.Globalization;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>Orders of labels that depend on neither the locale nor the order of the rows.</summary>
internal static class LabelOrder
{
    /// <summary>A character's weight takes 20 bits, so three of them fit a 64-bit key.</summary>
    private const int CharacterBits = 20, KeyLength = 3;

    /// <summary>Labels that share more characters than this are compared whole, which bounds the depth of the recursion.</summary>
    private const int LongestKeyedPrefix = 32 * KeyLength;

    public static int ByCodePoint(string a, string b)
    {
        int common = a.AsSpan().CommonPrefixLength(b);
        return common == a.Length || common == b.Length ? a.Length - b.Length : Weight(a[common]) - Weight(b[common]);
    }

    public static int ByValue(string a, string b)
    {
        int order = double.Parse(a, CultureInfo.InvariantCulture).CompareTo(double.Parse(b, CultureInfo.InvariantCulture));
        return order != 0 ? order : a.Length != b.Length ? a.Length - b.Length : ByCodePoint(a, b);
    }

    /// <summary>Sorts indices into distinct group labels: whole numbers first and by value, then the others by code point.</summary>
    public static void SortGroups(int[] indices, IReadOnlyList<string> labels)
    {
        var keys = new long[indices.Length];
        for (int i = 0; i < keys.Length; i++)
            keys[i] = WholeNumber(labels, indices[i]);
        SortByKeys(indices, labels, keys, 0, keys.Length, 0);
    }

    // Equal keys are told apart by three characters at a time, so a million labels are sorted as integers and seldom read.
    private static void SortByKeys(int[] indices, IReadOnlyList<string> labels, long[] keys, int start, int end, int offset)
    {
        int rising = start + 1;
        while (rising < end && keys[rising - 1] <= keys[rising])
            rising++;
        if (rising < end)
            Array.Sort(keys, indices, start, end - start);
        for (int first = start, last; first < end; first = last)
        {
            for (last = first + 1; last < end && keys[last] == keys[first];)
                last++;
            if (last - first == 1)
                continue;
            if (offset == LongestKeyedPrefix)
            {
                SortWhole(indices.AsSpan(first..last), labels);
                continue;
            }
            for (int i = first; i < last; i++)
            {
                string label = labels[indices[i]];
                keys[i] = 0;
                for (int at = offset; at < offset + KeyLength; at++)
                    keys[i] = (keys[i] << CharacterBits) + (at < label.Length ? Weight(label[at]) + 1 : 0);
            }
            SortByKeys(indices, labels, keys, first, last, offset + KeyLength);
        }
    }

    private static void SortWhole(Span<int> indices, IReadOnlyList<string> labels) =>
        indices.Sort((a, b) => ByCodePoint(labels[a], labels[b]));

    /// <summary>A table's labels are read as the bytes that they are, so that no string is made for each unit.</summary>
    private static long WholeNumber(IReadOnlyList<string> labels, int index)
    {
        long value;
        bool whole = labels is ByteStrings bytes
            ? long.TryParse(bytes.Bytes(index), NumberStyles.None, CultureInfo.InvariantCulture, out value)
            : long.TryParse(labels[index], NumberStyles.None, CultureInfo.InvariantCulture, out value);
        return whole ? value : long.MaxValue;
    }

    // UTF-16 puts surrogates below U+E000, but the code points that they stand for are above all others.
    private static int Weight(char c) => char.IsSurrogate(c) ? c + 0x10000 : c;
}
