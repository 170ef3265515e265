using System.Runtime.CompilerServices;

namespace GpuGlmm.Tables;

/// <summary>
/// Finds two labels of a column that are probably one value spelt in two ways. They stay apart, since labels are exact.
/// When there are too many to remember, it keeps those whose <see cref="LabelKey"/> has a hash that begins with enough zeros.
/// Both spellings of a value are then kept or neither, so an export that spells many ids differently is still found.
/// </summary>
/// <param name="name">The column.</param>
/// <param name="capacity">The most labels to remember.</param>
internal sealed class LookalikeLabels(string name, int capacity)
{
    private LabelKey? _key;
    private LabelPool _keys = new();
    private ByteStrings _spellings = new();
    private List<long> _rows = [];
    private uint _zeros;

    /// <summary>The first finding.</summary>
    public FitWarning? Warning { get; private set; }

    /// <param name="column">Consecutive rows, whose labels are <see cref="ByteStrings"/>.</param>
    /// <param name="firstRow">The position of the first of them in the table.</param>
    /// <param name="whole">Whether the table has no other rows.</param>
    /// <param name="locate">Names a row of the table.</param>
    public void Add(TextColumn column, long firstRow, bool whole, Func<long, string> locate)
    {
        var labels = (ByteStrings)column.Labels;
        if (Warning is not null || labels.Count == 0
            || (whole && !IsRoundedId(labels.Bytes(0)) && (AreCounted(labels) || ShareOnePattern(labels))))
            return;
        _key ??= LabelKey.For(labels);
        for (int row = 0, code = 0; code < labels.Count && Warning is null; code++)
        {
            // Codes are in order of first appearance.
            while (column.Codes[row] != code)
                row++;
            ReadOnlySpan<byte> label = labels.Bytes(code);
            if (IsRoundedId(label))
                Warning = Rounded(labels[code], locate(firstRow + row));
            else if (Remember(label, firstRow + row) is int twin and >= 0 && !_spellings.Bytes(twin).SequenceEqual(label))
                Warning = Twins(_spellings[twin], locate(_rows[twin]), labels[code], locate(firstRow + row));
            if (_rows.Count > capacity)
                ForgetHalf();
        }
    }

    /// <summary>Such as 1.23457E+18. Spreadsheets write long numbers in this way.</summary>
    private static bool IsRoundedId(ReadOnlySpan<byte> label) =>
        label is [> (byte)'0', (byte)'.' or (byte)',', .. var digits, (byte)'E' or (byte)'e', (byte)'+', > (byte)'0', _]
        && LabelKey.AreDigits(digits) && LabelKey.AreDigits(label[..1]) && LabelKey.AreDigits(label[^2..]);

    /// <summary>Whether all are one prefix and a number without leading zeros, as in S9 and S10. Then no two are alike.</summary>
    private static bool AreCounted(ByteStrings labels)
    {
        ReadOnlySpan<byte> prefix = labels.Bytes(0).TrimEnd("0123456789"u8);
        for (int code = 0; code < labels.Count; code++)
        {
            ReadOnlySpan<byte> label = labels.Bytes(code);
            if (!label.StartsWith(prefix) || label[prefix.Length..] is [(byte)'0', _, ..] || !LabelKey.AreDigits(label[prefix.Length..]))
                return false;
        }
        return true;
    }

    /// <summary>Whether all have one length and differ only in digits and letters of one case, as padded ids and UUIDs do.</summary>
    private static bool ShareOnePattern(ByteStrings labels)
    {
        const int Digit = 1, Lower = 2, Upper = 4, Other = 8;
        Span<byte> kinds = stackalloc byte[256];
        for (char c = '\0'; c < kinds.Length; c++)
            kinds[c] = c switch { >= '0' and <= '9' => Digit, >= 'a' and <= 'z' => Lower, >= 'A' and <= 'Z' => Upper, _ => Other };
        ReadOnlySpan<byte> first = labels.Bytes(0);
        int differing = 0;
        for (int code = 1; code < labels.Count; code++)
        {
            ReadOnlySpan<byte> label = labels.Bytes(code);
            if (label.Length != first.Length)
                return false;
            for (int i = 0; i < label.Length; i++)
                differing |= label[i] == first[i] ? 0 : kinds[label[i]] | kinds[first[i]];
        }
        return (differing & ~Digit) is 0 or Lower or Upper;
    }

    /// <summary>The index of the first label with the same key, which may be this one; or -1 if such keys are not kept.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Remember(ReadOnlySpan<byte> label, long row)
    {
        ReadOnlySpan<byte> key = _key!.Of(label);
        if (_zeros != 0 && (LabelPool.Hash(key) & _zeros) != 0)
            return -1;
        int index = _keys.CodeOf(key);
        if (index == _rows.Count)
        {
            _spellings.Add(label);
            _rows.Add(row);
        }
        return index;
    }

    private void ForgetHalf()
    {
        var (spellings, rows) = (_spellings, _rows);
        (_keys, _spellings, _rows, _zeros) = (new(), new(), [], _zeros >> 1 | 1u << 31);
        for (int i = 0; i < rows.Count; i++)
            Remember(spellings.Bytes(i), rows[i]);
    }

    private FitWarning Rounded(string label, string place) => new("labels",
        $"Column {SafeText.Quote(name)} has {SafeText.Quote(label)} ({place}), which looks like a long id that a spreadsheet has "
        + "rounded. Different ids may have become one: export them as text.");

    private FitWarning Twins(string first, string firstPlace, string second, string secondPlace) => new("labels",
        $"Column {SafeText.Quote(name)} has both {SafeText.Quote(first)} ({firstPlace}) and {SafeText.Quote(second)} ({secondPlace}). "
        + "They count as different values; if they are one, spell them alike.");
}
