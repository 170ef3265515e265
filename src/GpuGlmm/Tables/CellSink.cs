using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace GpuGlmm.Tables;

/// <summary>Takes one column's cells of a block, in row order, on one thread. Numbers go straight to their final place.</summary>
internal sealed class CellSink(ColumnBuilder column)
{
    private readonly double[]? _numbers = column.Numbers;
    private readonly ThousandsCheck _thousands = new();
    private ByteStrings _texts = new();
    private int _offset, _next;

    public string Name => column.Name;

    public bool TakesNumbers => _numbers is not null;

    public bool IsCopied => column.IsCopied;

    public void Begin(int offset)
    {
        _offset = _next = offset;
        _texts.Clear();
    }

    public void Commit()
    {
        column.AddTexts(_offset, _texts);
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

    /// <summary>Adds a trimmed cell of a file.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddCell(ReadOnlySpan<byte> cell, CellFormat format)
    {
        if (_numbers is null)
            _texts.Add(format.IsMissing(cell) ? [] : cell);
        else if (!column.MetWord && format.TryRead(cell, out double value))
            AddNumber(value, cell, format);
        else
            Reject();
    }

    public void AddMissing()
    {
        if (_numbers is null)
            _texts.Add([]);
        else
            AddNumber(double.NaN);
    }

    /// <summary>Adds a number of a typed source. As a label it keeps every digit.</summary>
    public void AddValue<T>(T value, double number)
        where T : IUtf8SpanFormattable
    {
        Span<byte> text = stackalloc byte[48];
        if (_numbers is not null)
            AddNumber(number);
        else if (!double.IsNaN(number) && value.TryFormat(text, out int length, default, CultureInfo.InvariantCulture))
            _texts.Add(text[..length]);
        else
            AddMissing();
    }

    /// <summary>Puts value labels in place of the block's codes. A number without one stays as it is.</summary>
    public void Relabel(Dictionary<double, string> labels, CellFormat format)
    {
        ByteStrings codes = _texts;
        _texts = new ByteStrings();
        for (int row = 0; row < codes.Count; row++)
        {
            string cell = TextDecoding.Lenient(codes.Bytes(row));
            if (!Labelling.IsCode(cell, out double code))
                _texts.Add(codes.Bytes(row));
            else
                AddCell(Encoding.UTF8.GetBytes(labels.GetValueOrDefault(code) ?? cell), format);
        }
    }

    private void Reject()
    {
        if (!column.MetWord)
            column.MetWord = true;
        _next++;
    }
}
