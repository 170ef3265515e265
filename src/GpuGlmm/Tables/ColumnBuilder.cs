using System.Runtime.CompilerServices;
using System.Text;

namespace GpuGlmm.Tables;

/// <summary>One column of a frame while it is being read, either as numbers or as text.</summary>
internal sealed class ColumnBuilder(ColumnRequest request, int rows, bool asText, ThousandsCheck thousands)
{
    private readonly Numbering _labels = new();
    private int[] _renumbered = [];

    public string Name => request.Name;

    public bool IsCopied => request.Role == ColumnRole.Copied;

    /// <summary>Null when the column is read as text.</summary>
    public double[]? Numbers { get; } = asText ? null : LargeArray.Of<double>(rows);

    /// <summary>Empty when the column is read as numbers.</summary>
    public int[] Codes { get; } = asText ? LargeArray.Of<int>(rows) : [];

    /// <summary>What the spelling of the numbers shows, in this frame and those before it.</summary>
    public ThousandsCheck Thousands { get; } = thousands;

    /// <summary>A cell was not a number, so <see cref="Numbers"/> is of no use.</summary>
    public bool MetWord { get; set; }

    /// <summary>Looks up each code that is not missing, in place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Recode(Span<int> codes, ReadOnlySpan<int> table)
    {
        foreach (ref int code in codes)
            code = code == TextColumn.Missing ? code : table[code];
    }

    /// <summary>Takes in the labels of the next block, and turns the block's own codes into the column's.</summary>
    public void AddLabels(Numbering labels, Span<int> codes)
    {
        if (_renumbered.Length < labels.Count)
            _renumbered = new int[2 * labels.Count];
        Span<int> table = _renumbered.AsSpan(0, labels.Count);
        _labels.Add(labels, table);
        Recode(codes, table);
    }

    public Column Build(Func<int, string> locate)
    {
        if (Numbers is not null)
            return new NumericColumn(Name, Numbers);
        ByteStrings labels = _labels.Labels();
        return labels.AreAscii ? new TextColumn(Name, Codes, labels) : Decoded(labels, locate);
    }

    /// <summary>Decodes each distinct label once, and merges those that are the same text in different bytes.</summary>
    private TextColumn Decoded(ByteStrings labels, Func<int, string> locate)
    {
        var decoded = new LabelPool();
        int[] recode = new int[labels.Count];
        for (int code = 0; code < recode.Length; code++)
        {
            string text = TextDecoding.Clean(labels.Bytes(code))
                ?? throw TextDecoding.UnknownEncoding($"{locate(Array.IndexOf(Codes, code))} (column {SafeText.Quote(Name)})");
            recode[code] = text.Length == 0 ? TextColumn.Missing : decoded.CodeOf(Encoding.UTF8.GetBytes(text));
        }
        Recode(Codes, recode);
        return new TextColumn(Name, Codes, decoded.Labels);
    }
}
