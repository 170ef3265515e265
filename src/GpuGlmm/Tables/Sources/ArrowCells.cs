using System.Globalization;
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
            DoubleArray values => () => Numbers(values, (double value) => value),
            FloatArray values => () => Numbers(values, (float value) => value),
            HalfFloatArray values => () => Numbers(values, (Half value) => (float)value),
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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Numbers<TStored, T>(PrimitiveArray<TStored> array, Func<TStored, T> widen)
        where TStored : struct, INumber<TStored> where T : struct
    {
        if (sink.TakesNumbers && array.NullCount == 0)
        {
            foreach (TStored value in array.Values)
                sink.AddNumber(double.CreateTruncating(value));
            return;
        }

        var values = new T?[array.Length];
        for (int i = 0; i < values.Length; i++)
            values[i] = array.GetValue(i) is { } value ? widen(value) : null;
        new ArrayCells(sink, format, locate).Add(values, 0, values.Length);
    }

    /// <summary>Whole numbers, or the positions of the labels in a dictionary.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Integers<T>(PrimitiveArray<T> array, TextColumn? labels) where T : struct, INumber<T>
    {
        ReadOnlySpan<T> values = array.Values;
        bool complete = array.NullCount == 0;
        for (int i = 0; i < values.Length; i++)
        {
            if (!complete && array.IsNull(i))
                sink.AddMissing();
            else if (labels is null)
                sink.AddValue(values[i], double.CreateTruncating(values[i]));
            else if (labels.Codes[int.CreateChecked(values[i])] is not TextColumn.Missing and int code)
                sink.AddCell(((ByteStrings)labels.Labels).Bytes(code), format);
            else
                sink.AddMissing();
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

    private void Decimals(FixedSizeBinaryArray array, int scale)
    {
        for (int i = 0; i < array.Length; i++)
        {
            if (array.IsNull(i))
            {
                sink.AddMissing();
                continue;
            }

            string text = ParquetColumn.Decimal(new BigInteger(array.GetBytes(i)), scale);
            if (sink.TakesNumbers)
                sink.AddNumber(double.Parse(text, CultureInfo.InvariantCulture));
            else
                sink.AddCell(Encoding.UTF8.GetBytes(text), format);
        }
    }
}
