using System.Globalization;
using System.Numerics;
using System.Text;

namespace GpuGlmm.Tables.Sources;

/// <summary>Gives a slice of a typed array to a sink. The common types go unboxed.</summary>
internal sealed class ArrayCells(CellSink sink, CellFormat format, Func<int, string> locate)
{
    private int _row;

    public void Add(Array values, int start, int count)
    {
        if (TryAdd<double>(values, start, count) || TryAdd<int>(values, start, count) || TryAdd<long>(values, start, count)
            || TryAdd<float>(values, start, count))
            return;
        for (_row = 0; _row < count; _row++)
            AddObject(values.GetValue(start + _row));
    }

    /// <summary>The text of a value that is not a number. Dates are ISO 8601, so that they sort in time order.</summary>
    public static string Text(object? value) => value switch
    {
        bool flag => flag ? "TRUE" : "FALSE",
        DateTime time =>
            time.ToString(time.TimeOfDay == default ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss.FFFFFFF", CultureInfo.InvariantCulture),
        DateOnly or TimeOnly or DateTimeOffset => ((IFormattable)value).ToString("O", CultureInfo.InvariantCulture),
        ReadOnlyMemory<byte> bytes => TextDecoding.Lenient(bytes.Span),
        byte[] bytes => TextDecoding.Lenient(bytes),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "",
    };

    private bool TryAdd<T>(Array values, int start, int count)
        where T : struct, INumber<T>
    {
        // The runtime lets uint[] pass for int[], so the type is compared exactly.
        if (values.GetType() == typeof(T[]))
        {
            var plain = (T[])values;
            for (_row = 0; _row < count; _row++)
                AddNumber(plain[start + _row]);
            return true;
        }
        if (values is not T?[] optional)
            return false;
        for (_row = 0; _row < count; _row++)
        {
            if (optional[start + _row] is { } value)
                AddNumber(value);
            else
                sink.AddMissing();
        }
        return true;
    }

    private void AddNumber<T>(T value)
        where T : struct, INumber<T>
    {
        double number = double.CreateTruncating(value);
        bool skipsWholeNumbers = value is double ? Math.Abs(number) >= 1L << 53 : value is float && Math.Abs(number) >= 1 << 24;
        if (sink.TakesNumbers || !skipsWholeNumbers)
            sink.AddValue(number == 0 ? T.Zero : value, number);
        else if (sink.IsCopied)
            sink.AddValue(number, number);
        else
        {
            throw new GlmmException($"Column {SafeText.Quote(sink.Name)} is used as labels, but {locate(_row)} has {Text(value)}, " +
                "a floating-point number too large to tell neighbouring ids apart. Store the column as text or as 64-bit integers.");
        }
    }

    private void AddObject(object? value)
    {
        if (value is double wide)
            AddNumber(wide);
        else if (value is float narrow)
            AddNumber(narrow);
        else
            sink.AddCell(Encoding.UTF8.GetBytes(Text(value).Trim()), format);
    }
}
