using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text;

namespace GpuGlmm.Tables.Sources;

/// <summary>Gives the values of a typed source to a sink, in row order. The common types go unboxed.</summary>
internal sealed class ArrayCells(CellSink sink, CellFormat format, Func<int, string> locate)
{
    /// <summary>A whole float or double below these is spelt as an integer is. From there on it has an exponent.</summary>
    private const double PlainFloats = 1e7, PlainDoubles = 1e15;

    private int _row;

    public void Add(Array values, int start, int count)
    {
        if (TryAdd<double>(values, start, count) || TryAdd<int>(values, start, count) || TryAdd<long>(values, start, count)
            || TryAdd<float>(values, start, count))
            return;
        for (int i = 0; i < count; i++)
            AddObject(values.GetValue(start + i));
    }

    /// <summary>Adds a run of numbers without nulls.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddNumbers<T>(ReadOnlySpan<T> values)
        where T : struct, INumber<T>
    {
        if (format.HasMissingNumbers || !(sink.TakesNumbers || AreIds(values)))
        {
            foreach (T value in values)
                AddNumber(value);
            return;
        }
        if (sink.TakesNumbers)
            sink.AddNumbers(values);
        else
            sink.AddIds(values);
        _row += values.Length;
    }

    /// <summary>
    /// Adds digits times ten to the minus scale. A label keeps them all, and a number is rounded once, as from a CSV file.
    /// </summary>
    public void AddDecimal(BigInteger digits, int scale)
    {
        if (scale < 0)
            (digits, scale) = (digits * BigInteger.Pow(10, -scale), 0);
        string all = BigInteger.Abs(digits).ToString(CultureInfo.InvariantCulture).PadLeft(scale + 1, '0');
        ReadOnlySpan<char> fraction = all.AsSpan(all.Length - scale).TrimEnd('0');
        string text = string.Concat(digits.Sign < 0 ? "-" : "", all.AsSpan(0, all.Length - scale), fraction.IsEmpty ? "" : ".", fraction);
        if (sink.TakesNumbers)
            AddNumber(double.Parse(text, CultureInfo.InvariantCulture));
        else
            AddObject(text);
    }

    public void AddMissing()
    {
        sink.AddMissing();
        _row++;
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

    /// <summary>Whether all are spelt as some long is.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool AreIds<T>(ReadOnlySpan<T> values)
        where T : struct, INumber<T>
    {
        if (typeof(T) != typeof(double) && typeof(T) != typeof(float) && typeof(T) != typeof(ulong))
            return true;
        double limit = typeof(T) == typeof(float) ? PlainFloats : PlainDoubles;
        foreach (T value in values)
        {
            if (!T.IsInteger(value) || Math.Abs(double.CreateTruncating(value)) >= limit)
                return false;
        }
        return true;
    }

    private bool TryAdd<T>(Array values, int start, int count)
        where T : struct, INumber<T>
    {
        // The runtime lets uint[] pass for int[], so the type is compared exactly.
        if (values.GetType() == typeof(T[]))
        {
            AddNumbers<T>(((T[])values).AsSpan(start, count));
            return true;
        }
        if (values is not T?[] optional)
            return false;
        foreach (T? cell in optional.AsSpan(start, count))
        {
            if (cell is { } value)
                AddNumber(value);
            else
                AddMissing();
        }
        return true;
    }

    public void AddNumber<T>(T value)
        where T : struct, INumber<T>
    {
        double number = double.CreateTruncating(value);
        bool skipsWholeNumbers = value is double ? Math.Abs(number) >= 1L << 53 : value is float && Math.Abs(number) >= 1 << 24;
        if (double.IsNaN(number) || format.IsMissingNumber(value))
            sink.AddMissing();
        else if (sink.TakesNumbers)
            sink.AddNumber(number);
        else if (!skipsWholeNumbers)
            sink.AddLabel(number == 0 ? T.Zero : value);
        else if (sink.IsCopied)
            sink.AddLabel(number);
        else
        {
            throw new GlmmException($"Column {SafeText.Quote(sink.Name)} is used as labels, but {locate(_row)} has {Text(value)}, " +
                "a floating-point number too large to tell neighbouring ids apart. Store the column as text or as 64-bit integers.");
        }
        _row++;
    }

    private void AddObject(object? value)
    {
        if (value is double wide)
            AddNumber(wide);
        else if (value is float narrow)
            AddNumber(narrow);
        else
        {
            sink.AddCell(Encoding.UTF8.GetBytes(Text(value).Trim()), format);
            _row++;
        }
    }
}
