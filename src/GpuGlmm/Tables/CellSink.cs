using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace GpuGlmm.Tables;

/// <summary>
/// Takes one column's cells of a block, in row order, on one thread. They go straight to their final place: numbers as they are, and
/// labels as codes of the block's own, which <see cref="Commit"/> turns into the column's.
/// </summary>
internal sealed class CellSink(ColumnBuilder column)
{
    private readonly double[]? _numbers = column.Numbers;
    private readonly int[] _codes = column.Codes;
    private readonly Numbering _labels = new();
    private ThousandsCheck _thousands = new();
    private int _offset, _next;

    public string Name => column.Name;

    public bool TakesNumbers => _numbers is not null;

    public bool IsCopied => column.IsCopied;

    private Span<int> BlockCodes => _codes.AsSpan(_offset.._next);

    public void Begin(int offset, int rows)
    {
        _offset = _next = offset;
        _labels.Clear(mayRepeat: rows <= TableLimits.BlockRows);
        _thousands = new ThousandsCheck();
    }

    /// <summary>Blocks must be committed in order, so that codes don't depend on the thread count.</summary>
    public void Commit()
    {
        if (_numbers is null)
            column.AddLabels(_labels, BlockCodes);
        column.Thousands.Add(_thousands);
    }

    /// <summary>Only for a sink that <see cref="TakesNumbers"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddNumber(double value) => _numbers![_next++] = value;

    /// <summary>The same for a number that was read from this text.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddNumber(double value, ReadOnlySpan<byte> cell, CellFormat format)
    {
        AddNumber(value);
        _thousands.Add(cell, value, format);
    }

    /// <summary>The place of the next numbers. A decoder that fills it, and then adds it, has nothing copied.</summary>
    public Span<double> NextNumbers(int count) => _numbers.AsSpan(_next, count);

    /// <summary>Only for a sink that <see cref="TakesNumbers"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddNumbers<T>(ReadOnlySpan<T> values) where T : struct, INumber<T>
    {
        Span<double> place = NextNumbers(values.Length);
        _next += values.Length;
        if (typeof(T) == typeof(double))
        {
            // A copy onto itself is skipped.
            MemoryMarshal.Cast<T, double>(values).CopyTo(place);
            return;
        }
        for (int i = 0; i < values.Length; i++)
            place[i] = double.CreateTruncating(values[i]);
    }

    /// <summary>Adds integers as labels. Each must fit a long.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddIds<T>(ReadOnlySpan<T> ids) where T : struct, INumber<T>
    {
        Span<int> codes = _codes.AsSpan(_next, ids.Length);
        _next += ids.Length;
        for (int i = 0, code = 0; i < ids.Length; i++)
        {
            if (i == 0 || ids[i] != ids[i - 1])
                code = _labels.CodeOf(long.CreateTruncating(ids[i]));
            codes[i] = code;
        }
    }

    /// <summary>Adds a trimmed cell of a file.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddCell(ReadOnlySpan<byte> cell, CellFormat format)
    {
        if (_numbers is null)
            _codes[_next++] = format.IsMissing(cell) ? TextColumn.Missing : _labels.CodeOf(cell);
        else if (!column.MetWord && format.TryRead(cell, out double value))
            AddNumber(value, cell, format);
        else
            Reject();
    }

    public void AddMissing()
    {
        if (_numbers is null)
            _codes[_next++] = TextColumn.Missing;
        else
            AddNumber(double.NaN);
    }

    /// <summary>Adds a number of a typed source as a label that keeps every digit.</summary>
    public void AddLabel<T>(T value)
        where T : IUtf8SpanFormattable
    {
        Span<byte> text = stackalloc byte[48];
        value.TryFormat(text, out int length, default, CultureInfo.InvariantCulture);
        _codes[_next++] = _labels.CodeOf(text[..length]);
    }

    /// <summary>Puts value labels in place of the numbers in the block. A number without one stays as it is.</summary>
    public void Relabel(Dictionary<double, string> valueLabels, CellFormat format)
    {
        ByteStrings cells = _labels.Labels();
        byte[][] labels = new byte[cells.Count][];
        for (int i = 0; i < labels.Length; i++)
        {
            string? label = Labelling.IsCode(cells[i], out double code) ? valueLabels.GetValueOrDefault(code) : null;
            labels[i] = label is null ? cells.Bytes(i).ToArray() : Encoding.UTF8.GetBytes(label);
        }
        _labels.Clear(mayRepeat: false);
        int[] codes = Array.ConvertAll(labels, label => format.IsMissing(label) ? TextColumn.Missing : _labels.CodeOf(label));
        ColumnBuilder.Recode(BlockCodes, codes);
    }

    private void Reject()
    {
        if (!column.MetWord)
            column.MetWord = true;
        _next++;
    }
}
