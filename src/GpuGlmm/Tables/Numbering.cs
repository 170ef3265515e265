using System.Buffers.Text;
using System.Runtime.CompilerServices;

namespace GpuGlmm.Tables;

/// <summary>
/// Numbers a column's distinct labels in order of first appearance. As long as all are plain integers, as most ids are, they are kept
/// and compared as integers. The first other label turns them into text, with the same codes.
/// </summary>
internal sealed class Numbering
{
    /// <summary>Any number with this many digits fits a long.</summary>
    private const int MostDigits = 18;

    /// <summary>The length of the longest long, with its sign.</summary>
    private const int LongestId = 20;

    private readonly IdPool _ids = new();
    private readonly LabelPool _texts = new();
    private bool _areIds = true, _mayRepeat;

    public int Count => _areIds ? _ids.Count : _texts.Labels.Count;

    /// <param name="mayRepeat">
    /// Whether a text may get a new code whenever it differs from the one before. That saves looking it up twice, where these labels
    /// are few and will be added to another numbering.
    /// </param>
    public void Clear(bool mayRepeat)
    {
        _mayRepeat = mayRepeat;
        _ids.Clear();
        _texts.Clear();
        _areIds = true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int CodeOf(long id) => _areIds ? _ids.CodeOf(id) : TextCodeOf(id);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int CodeOf(ReadOnlySpan<byte> label)
    {
        if (_areIds)
        {
            if (IsId(label, out long id))
                return _ids.CodeOf(id);
            TurnIntoText();
        }
        return TextCodeOf(label);
    }

    /// <summary>Takes in the labels of later rows, and gives each of their codes its code here.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(Numbering later, Span<int> codes)
    {
        for (int code = 0; code < codes.Length; code++)
            codes[code] = later._areIds ? CodeOf(later._ids.Ids[code]) : CodeOf(later._texts.Labels.Bytes(code));
    }

    /// <summary>The labels so far, in the order of their codes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ByteStrings Labels()
    {
        if (!_areIds)
            return _texts.Labels;
        var labels = new ByteStrings();
        Span<byte> digits = stackalloc byte[LongestId];
        foreach (long id in _ids.Ids)
            labels.Add(Spell(id, digits));
        return labels;
    }

    /// <summary>Whether the label is exactly how some integer is spelt, which 007 is not.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsId(ReadOnlySpan<byte> label, out long id)
    {
        id = 0;
        if (label.Length is 0 or > MostDigits || label is [(byte)'0', _, ..])
            return false;
        foreach (byte letter in label)
        {
            if (!char.IsAsciiDigit((char)letter))
                return false;
            id = 10 * id + (letter - '0');
        }
        return true;
    }

    private static ReadOnlySpan<byte> Spell(long id, Span<byte> digits)
    {
        Utf8Formatter.TryFormat(id, digits, out int length);
        return digits[..length];
    }

    private int TextCodeOf(long id) => TextCodeOf(Spell(id, stackalloc byte[LongestId]));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int TextCodeOf(ReadOnlySpan<byte> label)
    {
        if (!_mayRepeat)
            return _texts.CodeOf(label);
        ByteStrings texts = _texts.Labels;
        if (texts.Count == 0 || !label.SequenceEqual(texts.Bytes(texts.Count - 1)))
            texts.Add(label);
        return texts.Count - 1;
    }

    private void TurnIntoText()
    {
        _areIds = false;
        foreach (long id in _ids.Ids)
            TextCodeOf(id);
    }
}
