using System.Runtime.CompilerServices;
using System.Text;

namespace GpuGlmm.Tables;

/// <summary>One column of a frame while it is being read, either as numbers or as text.</summary>
internal sealed class ColumnBuilder(ColumnRequest request, int rows, bool asText, ThousandsCheck thousands)
{
    private readonly int[] _codes = asText ? GC.AllocateUninitializedArray<int>(rows) : [];
    private readonly LabelPool _pool = new();

    public string Name => request.Name;

    public bool IsCopied => request.Role == ColumnRole.Copied;

    /// <summary>Null when the column is read as text.</summary>
    public double[]? Numbers { get; } = asText ? null : GC.AllocateUninitializedArray<double>(rows);

    /// <summary>What the spelling of the numbers shows, in this frame and those before it.</summary>
    public ThousandsCheck Thousands { get; } = thousands;

    /// <summary>A cell was not a number, so <see cref="Numbers"/> is of no use.</summary>
    public bool MetWord { get; set; }

    /// <summary>Codes a block's cells. Blocks must come in order, so that codes don't depend on the thread count.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTexts(int offset, ByteStrings cells)
    {
        for (int i = 0; i < cells.Count; i++)
        {
            var cell = cells.Bytes(i);
            _codes[offset + i] = cell.IsEmpty ? TextColumn.Missing : _pool.CodeOf(cell);
        }
    }

    public Column Build(Func<int, string> locate)
    {
        if (Numbers is not null)
            return new NumericColumn(Name, Numbers);
        var labels = _pool.Labels;
        for (int code = 0; code < labels.Count; code++)
        {
            if (!Ascii.IsValid(labels.Bytes(code)))
                return Decoded(locate);
        }
        return new TextColumn(Name, _codes, labels);
    }

    /// <summary>Decodes each distinct label once, and merges those that are the same text in different bytes.</summary>
    private TextColumn Decoded(Func<int, string> locate)
    {
        var decoded = new LabelPool();
        int[] recode = new int[_pool.Labels.Count];
        for (int code = 0; code < recode.Length; code++)
        {
            string text = TextDecoding.Clean(_pool.Labels.Bytes(code))
                ?? throw TextDecoding.UnknownEncoding($"{locate(Array.IndexOf(_codes, code))} (column {SafeText.Quote(Name)})");
            recode[code] = text.Length == 0 ? TextColumn.Missing : decoded.CodeOf(Encoding.UTF8.GetBytes(text));
        }
        foreach (ref int code in _codes.AsSpan())
            code = code == TextColumn.Missing ? code : recode[code];
        return new TextColumn(Name, _codes, decoded.Labels);
    }
}
