using System.Buffers;
using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Unicode;
using ParquetSharp;
using Encoding = System.Text.Encoding;

namespace GpuGlmm.Tables.Sources;

/// <summary>Gives one column's decoded cells of a block to its sink. It is called once, on any thread.</summary>
internal delegate void ParquetCells(CellSink sink, CellFormat format, Func<int, string> locate);

/// <summary>
/// One column of a row group. Parquet stores every value as one of eight physical types, and a logical type says what it means: an Int32
/// may be a number, a date, a time or a decimal's digits. The two together choose the conversion.
/// </summary>
internal sealed class ParquetColumn(ColumnReader reader, string file, Lazy<LocalClock> clock) : IDisposable
{
    /// <summary>The Julian day of 1970-01-01. Spark's and Impala's 96-bit timestamps are a Julian day and its nanoseconds.</summary>
    private const long JulianEpoch = 2_440_588;

    /// <summary>Decodes the next rows.</summary>
    public ParquetCells Read(int rows)
    {
        ColumnDescriptor column = reader.ColumnDescriptor;
        using LogicalType logical = column.LogicalType;
        int width = column.TypeLength, scale = (logical as DecimalLogicalType)?.Scale ?? 0;
        TimeUnit unit = (logical as TimestampLogicalType)?.TimeUnit ?? (logical as TimeLogicalType)?.TimeUnit ?? TimeUnit.Unknown;
        bool unsigned = logical is IntLogicalType { IsSigned: false };
        return (column.PhysicalType, logical.Type) switch
        {
            (PhysicalType.Boolean, _) => Texts<bool>(rows, (v, texts) => texts.Add(v ? "TRUE"u8 : "FALSE"u8)),
            (PhysicalType.Double, _) => Values(rows, (double v) => v),
            (PhysicalType.Float, _) => Values(rows, (float v) => v),
            (PhysicalType.Int32, LogicalTypeEnum.Date) => Values(rows, (int v) => Instant((Int128)v * TimeSpan.TicksPerDay)),
            (PhysicalType.Int32, LogicalTypeEnum.Time) => Values(rows, (int v) => new TimeSpan((long)Ticks(v, unit))),
            (PhysicalType.Int32, _) when scale != 0 => Decimals(rows, scale, (int v) => v),
            (PhysicalType.Int32, _) => Values(rows, (int v) => unsigned ? (uint)v : (long)v),
            (PhysicalType.Int64, LogicalTypeEnum.Timestamp) => Strings(rows, (long v) => clock.Value.Spell(Instant(Ticks(v, unit)))),
            (PhysicalType.Int64, LogicalTypeEnum.Time) => Values(rows, (long v) => new TimeSpan((long)Ticks(v, unit))),
            (PhysicalType.Int64, _) when scale != 0 => Decimals(rows, scale, (long v) => v),
            (PhysicalType.Int64, _) => unsigned ? Values(rows, (long v) => (ulong)v) : Values(rows, (long v) => v),
            (PhysicalType.Int96, _) => Strings(rows, (Int96 v) => clock.Value.Spell(Instant(Ticks(v)))),
            (PhysicalType.ByteArray, LogicalTypeEnum.Decimal) => Decimals(rows, scale, (ByteArray v) => Digits(v.Pointer, v.Length)),
            (PhysicalType.ByteArray, LogicalTypeEnum.String or LogicalTypeEnum.Enum or LogicalTypeEnum.Json or LogicalTypeEnum.None) =>
                Texts<ByteArray>(rows, (v, texts) => texts.Add(Text(Bytes(v.Pointer, v.Length)))),
            (PhysicalType.FixedLenByteArray, LogicalTypeEnum.Decimal) =>
                Decimals(rows, scale, (FixedLenByteArray v) => Digits(v.Pointer, width)),
            (PhysicalType.FixedLenByteArray, LogicalTypeEnum.Float16) =>
                Values(rows, (FixedLenByteArray v) => (float)BitConverter.ToHalf(Bytes(v.Pointer, width))),
            (PhysicalType.FixedLenByteArray, LogicalTypeEnum.Uuid) =>
                Strings(rows, (FixedLenByteArray v) => new Guid(Bytes(v.Pointer, width), bigEndian: true).ToString()),
            (PhysicalType.FixedLenByteArray, LogicalTypeEnum.None) =>
                Strings(rows, (FixedLenByteArray v) => Label(Bytes(v.Pointer, width))),
            _ => throw Refusal($"has the type {logical.Type}, which is neither a number, a date nor text"),
        };
    }

    public void Dispose() => reader.Dispose();

    private static unsafe ReadOnlySpan<byte> Bytes(nint first, int length) => new((void*)first, length);

    private static ReadOnlySpan<byte> Text(ReadOnlySpan<byte> bytes) =>
        Ascii.IsValid(bytes) ? bytes[Ascii.Trim(bytes)] : Encoding.UTF8.GetBytes(TextDecoding.Lenient(bytes).Trim());

    /// <summary>Bytes of a fixed length are a code such as a country's, or else a binary id, which is spelt in hexadecimal.</summary>
    private static string Label(ReadOnlySpan<byte> bytes) => Utf8.IsValid(bytes) && !bytes.ContainsAnyInRange((byte)0, (byte)0x1F)
        ? Encoding.UTF8.GetString(bytes).Trim()
        : "#" + Convert.ToHexStringLower(bytes);

    private static BigInteger Digits(nint first, int length) => new(Bytes(first, length), isBigEndian: true);

    /// <summary>Every digit, so that long ids stay apart, and a number is rounded once, as it would be from a CSV file.</summary>
    public static string Decimal(BigInteger digits, int scale)
    {
        if (scale < 0)
            return Decimal(digits * BigInteger.Pow(10, -scale), 0);
        string text = BigInteger.Abs(digits).ToString(CultureInfo.InvariantCulture).PadLeft(scale + 1, '0');
        ReadOnlySpan<char> fraction = text.AsSpan(text.Length - scale).TrimEnd('0');
        return string.Concat(digits.Sign < 0 ? "-" : "", text.AsSpan(0, text.Length - scale), fraction.IsEmpty ? "" : ".", fraction);
    }

    private static Int128 Ticks(long count, TimeUnit unit) => unit switch
    {
        TimeUnit.Millis => (Int128)count * TimeSpan.TicksPerMillisecond,
        TimeUnit.Micros => (Int128)count * TimeSpan.TicksPerMicrosecond,
        _ => count / TimeSpan.NanosecondsPerTick,
    };

    private static Int128 Ticks(Int96 time) =>
        (Int128)(time.C - JulianEpoch) * TimeSpan.TicksPerDay + Ticks(((long)time.B << 32) | (uint)time.A, TimeUnit.Nanos);

    /// <summary>The time that is so many ticks after the start of 1970.</summary>
    private DateTime Instant(Int128 ticks) => ticks + DateTime.UnixEpoch.Ticks is var all && all >= 0 && all <= DateTime.MaxValue.Ticks
        ? new DateTime((long)all)
        : throw Refusal("has a date outside the years 1 to 9999");

    private GlmmException Refusal(string why) => new($"Column {SafeText.Quote(reader.ColumnDescriptor.Name)} of {file} {why}.");

    private ParquetCells Values<TStored, T>(int rows, Func<TStored, T> convert) where TStored : unmanaged where T : struct
    {
        T?[] values = ArrayPool<T?>.Shared.Rent(rows);
        Decode<TStored>(rows, (row, value) => values[row] = convert(value), row => values[row] = null);
        return (sink, format, locate) =>
        {
            new ArrayCells(sink, format, locate).Add(values, 0, rows);
            ArrayPool<T?>.Shared.Return(values);
        };
    }

    private ParquetCells Decimals<TStored>(int rows, int scale, Func<TStored, BigInteger> digits) where TStored : unmanaged =>
        Texts<TStored>(rows, (value, texts) => texts.Add(Encoding.UTF8.GetBytes(Decimal(digits(value), scale))), areNumbers: true);

    private ParquetCells Strings<TStored>(int rows, Func<TStored, string> spell) where TStored : unmanaged =>
        Texts<TStored>(rows, (value, texts) => texts.Add(Encoding.UTF8.GetBytes(spell(value))));

    private ParquetCells Texts<TStored>(int rows, Action<TStored, ByteStrings> add, bool areNumbers = false) where TStored : unmanaged
    {
        var texts = new ByteStrings();
        Decode<TStored>(rows, (_, value) => add(value, texts), _ => texts.Add([]));
        return (sink, format, _) =>
        {
            for (int row = 0; row < rows; row++)
            {
                ReadOnlySpan<byte> text = texts.Bytes(row);
                if (areNumbers && sink.TakesNumbers && !text.IsEmpty)
                    sink.AddNumber(double.Parse(text, CultureInfo.InvariantCulture));
                else
                    sink.AddCell(text, format);
            }
        };
    }

    /// <summary>
    /// Visits the next rows in order. Only the values that are present are stored, and a row's definition level of 0 marks a null.
    /// A value that points to bytes is valid only during its visit.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Decode<TStored>(int rows, Action<int, TStored> present, Action<int> absent) where TStored : unmanaged
    {
        (TStored[] values, short[] levels) = (ArrayPool<TStored>.Shared.Rent(rows), ArrayPool<short>.Shared.Rent(rows));
        for (int row = 0; row < rows;)
        {
            long read = ((ColumnReader<TStored>)reader).ReadBatch(rows - row, levels, null, values, out long stored);
            if (read == 0)
                throw new InvalidDataException("A column has fewer rows than its row group.");
            for (int i = 0, next = 0; i < read; i++, row++)
            {
                if (stored == read || levels[i] > 0)
                    present(row, values[next++]);
                else
                    absent(row);
            }
        }

        ArrayPool<TStored>.Shared.Return(values);
        ArrayPool<short>.Shared.Return(levels);
    }
}
