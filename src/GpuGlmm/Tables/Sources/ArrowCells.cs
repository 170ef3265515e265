using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text;
using Apache.Arrow;
using Apache.Arrow.Arrays;
using Apache.Arrow.Types;

namespace GpuGlmm.Tables.Sources;

/// <summary>Gives a slice of an Arrow array to a sink.</summary>
internal sealed class ArrowCells(CellSink sink, CellFormat format, string file, Func<int, string> locate)
{
    private readonly ArrayCells _cells = new(sink, format, locate);

    private delegate ReadOnlySpan<byte> TextAt(int index);

    /// <param name="array">A column of a record batch.</param>
    /// <param name="start">The slice's first row.</param>
    /// <param name="count">Its number of rows.</param>
    /// <param name="labels">The entries of the column's dictionary, if it has one.</param>
    public void Add(IArrowArray array, int start, int count, TextColumn? labels)
    {
        IArrowArray slice = ArrowArrayFactory.Slice(array is DictionaryArray coded ? coded.Indices : array, start, count);
        Action add = slice switch
        {
            DoubleArray values => () => Numbers(values),
            FloatArray values => () => Numbers(values),
            HalfFloatArray values => () => Each(values, i => _cells.AddNumber((float)values.Values[i])),
            Int8Array values => () => Integers(values, labels),
            Int16Array values => () => Integers(values, labels),
            Int32Array values => () => Integers(values, labels),
            Int64Array values => () => Integers(values, labels),
            UInt8Array values => () => Integers(values, labels),
            UInt16Array values => () => Integers(values, labels),
            UInt32Array values => () => Integers(values, labels),
            UInt64Array values => () => Integers(values, labels),
            BooleanArray values => () => Texts(values, i => values.GetValue(i) == true ? "TRUE"u8 : "FALSE"u8),
            StringArray values => () => Texts(values, values.GetBytes),
            LargeStringArray values => () => Texts(values, values.GetBytes),
            StringViewArray values => () => Texts(values, values.GetBytes),
            Date32Array values => () => Spelt(values, i => values.GetDateTime(i)),
            Date64Array values => () => Spelt(values, i => values.GetDateTime(i)),
            TimestampArray values => () => Times(values),
            Time32Array values => () => Spelt(values, i => values.GetTime(i)?.ToTimeSpan()),
            Time64Array values => () => Spelt(values, i => values.GetTime(i)?.ToTimeSpan()),
            Decimal32Array values => () => Decimals(values, values.Scale),
            Decimal64Array values => () => Decimals(values, values.Scale),
            Decimal128Array values => () => Decimals(values, values.Scale),
            Decimal256Array values => () => Decimals(values, values.Scale),
            NullArray => () => Texts(slice, _ => []),
            _ => throw new GlmmException($"Column {SafeText.Quote(sink.Name)} of {file} has the type {slice.Data.DataType.Name}, "
                + "which is neither a number, a date nor text."),
        };
        add();
    }

    /// <summary>The numbers go in runs, from one null to the next.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Numbers<T>(PrimitiveArray<T> array) where T : struct, INumber<T>
    {
        ReadOnlySpan<T> values = array.Values;
        int start = 0;
        for (int i = array.NullCount == 0 ? values.Length : 0; i < values.Length; i++)
        {
            if (array.IsValid(i))
                continue;
            _cells.AddNumbers(values[start..i]);
            _cells.AddMissing();
            start = i + 1;
        }
        _cells.AddNumbers(values[start..]);
    }

    /// <summary>Whole numbers, or the positions of the labels in a dictionary.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Integers<T>(PrimitiveArray<T> array, TextColumn? labels) where T : struct, INumber<T>
    {
        if (labels is null)
        {
            Numbers(array);
            return;
        }
        ReadOnlySpan<T> values = array.Values;
        bool complete = array.NullCount == 0;
        for (int i = 0; i < values.Length; i++)
        {
            int code = complete || array.IsValid(i) ? labels.Codes[int.CreateChecked(values[i])] : TextColumn.Missing;
            sink.AddCell(code == TextColumn.Missing ? [] : ((ByteStrings)labels.Labels).Bytes(code), format);
        }
    }

    private void Texts(IArrowArray array, TextAt text)
    {
        for (int i = 0; i < array.Length; i++)
        {
            ReadOnlySpan<byte> cell = array.IsNull(i) ? [] : text(i);
            sink.AddCell(cell[Ascii.Trim(cell)], format);
        }
    }

    private void Spelt(IArrowArray array, Func<int, object?> value) => Texts(array, i => Encoding.UTF8.GetBytes(ArrayCells.Text(value(i))));

    private void Times(TimestampArray array)
    {
        var clock = LocalClock.Of(((TimestampType)array.Data.DataType).Timezone, sink.Name, file);
        Spelt(array, i => clock.Spell(array.GetTimestamp(i)!.Value.UtcDateTime));
    }

    private void Decimals(FixedSizeBinaryArray array, int scale) =>
        Each(array, i => _cells.AddDecimal(new BigInteger(array.GetBytes(i)), scale));

    private void Each(IArrowArray array, Action<int> add)
    {
        for (int i = 0; i < array.Length; i++)
        {
            if (array.IsNull(i))
                _cells.AddMissing();
            else
                add(i);
        }
    }
}
