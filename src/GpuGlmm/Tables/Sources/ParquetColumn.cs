using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Unicode;
using ParquetSharp;
using Encoding = System.Text.Encoding;

namespace GpuGlmm.Tables.Sources;

/// <summary>
/// One column of a row group. Parquet stores every value as one of eight physical types, and a logical type says what it means: an Int32
/// may be a number, a date, a time or a decimal's digits. The two together choose the conversion.
/// </summary>
internal sealed class ParquetColumn(Func<ColumnReader> open, string file, CellFormat format, Lazy<LocalClock> clock) : IDisposable
{
    /// <summary>The Julian day of 1970-01-01. Spark's and Impala's 96-bit timestamps are a Julian day and its nanoseconds.</summary>
    private const long JulianEpoch = 2_440_588;

    /// <summary>Values are decoded this many at a time, so that they are still in the cache when they are converted.</summary>
    private const int BatchRows = 4096;

    private ColumnReader? _reader;

    private delegate void Run<TStored>(ReadOnlySpan<TStored> values);

    private ColumnReader Reader => _reader ??= open();

    /// <summary>Decodes the next rows into a sink.</summary>
    public void Read(int rows, CellSink sink, Func<int, string> locate)
    {
        ColumnDescriptor column = Reader.ColumnDescriptor;
        using LogicalType logical = column.LogicalType;
        int width = column.TypeLength, scale = (logical as DecimalLogicalType)?.Scale ?? 0;
        TimeUnit unit = (logical as TimestampLogicalType)?.TimeUnit ?? (logical as TimeLogicalType)?.TimeUnit ?? TimeUnit.Unknown;
        bool unsigned = logical is IntLogicalType { IsSigned: false };
        var cells = new ArrayCells(sink, format, locate);

        Action Numbers<TStored, T>() where TStored : unmanaged where T : struct, INumber<T> => () =>
            Decode<TStored>(rows, sink, values => cells.AddNumbers(MemoryMarshal.Cast<TStored, T>(values)), cells.AddMissing);
        Action Each<TStored>(Action<TStored> add) where TStored : unmanaged => () => Decode<TStored>(rows, sink, values =>
        {
            foreach (TStored value in values)
                add(value);
        }, cells.AddMissing);
        Action Spelt<TStored>(Func<TStored, object> meaning) where TStored : unmanaged =>
            Each((TStored value) => sink.AddCell(Encoding.UTF8.GetBytes(ArrayCells.Text(meaning(value))), format));
        Action Decimals<TStored>(Func<TStored, BigInteger> digits) where TStored : unmanaged =>
            Each((TStored value) => cells.AddDecimal(digits(value), scale));

        Action read = (column.PhysicalType, logical.Type) switch
        {
            (PhysicalType.Boolean, _) => Each((bool v) => sink.AddCell(v ? "TRUE"u8 : "FALSE"u8, format)),
            (PhysicalType.Double, _) => Numbers<double, double>(),
            (PhysicalType.Float, _) => Numbers<float, float>(),
            (PhysicalType.Int32, LogicalTypeEnum.Date) => Spelt((int v) => Instant((Int128)v * TimeSpan.TicksPerDay)),
            (PhysicalType.Int32, LogicalTypeEnum.Time) => Spelt((int v) => new TimeSpan((long)Ticks(v, unit))),
            (PhysicalType.Int32, _) when scale != 0 => Decimals((int v) => v),
            (PhysicalType.Int32, _) => unsigned ? Numbers<int, uint>() : Numbers<int, int>(),
            (PhysicalType.Int64, LogicalTypeEnum.Timestamp) => Spelt((long v) => clock.Value.Spell(Instant(Ticks(v, unit)))),
            (PhysicalType.Int64, LogicalTypeEnum.Time) => Spelt((long v) => new TimeSpan((long)Ticks(v, unit))),
            (PhysicalType.Int64, _) when scale != 0 => Decimals((long v) => v),
            (PhysicalType.Int64, _) => unsigned ? Numbers<long, ulong>() : Numbers<long, long>(),
            (PhysicalType.Int96, _) => Spelt((Int96 v) => clock.Value.Spell(Instant(Ticks(v)))),
            (PhysicalType.ByteArray, LogicalTypeEnum.Decimal) => Decimals((ByteArray v) => Digits(v.Pointer, v.Length)),
            (PhysicalType.ByteArray, LogicalTypeEnum.String or LogicalTypeEnum.Enum or LogicalTypeEnum.Json or LogicalTypeEnum.None) =>
                Each((ByteArray v) => sink.AddCell(Text(Bytes(v.Pointer, v.Length)), format)),
            (PhysicalType.FixedLenByteArray, LogicalTypeEnum.Decimal) => Decimals((FixedLenByteArray v) => Digits(v.Pointer, width)),
            (PhysicalType.FixedLenByteArray, LogicalTypeEnum.Float16) =>
                Each((FixedLenByteArray v) => cells.AddNumber((float)BitConverter.ToHalf(Bytes(v.Pointer, width)))),
            (PhysicalType.FixedLenByteArray, LogicalTypeEnum.Uuid) =>
                Spelt((FixedLenByteArray v) => new Guid(Bytes(v.Pointer, width), bigEndian: true)),
            (PhysicalType.FixedLenByteArray, LogicalTypeEnum.None) => Spelt((FixedLenByteArray v) => Label(Bytes(v.Pointer, width))),
            _ => throw Refusal($"has the type {logical.Type}, which is neither a number, a date nor text"),
        };
        read();
    }

    public void Dispose() => _reader?.Dispose();

    private static unsafe ReadOnlySpan<byte> Bytes(nint first, int length) => new((void*)first, length);

    private static ReadOnlySpan<byte> Text(ReadOnlySpan<byte> bytes) =>
        Ascii.IsValid(bytes) ? bytes[Ascii.Trim(bytes)] : Encoding.UTF8.GetBytes(TextDecoding.Lenient(bytes).Trim());

    /// <summary>Bytes of a fixed length are a code such as a country's, or else a binary id, which is spelt in hexadecimal.</summary>
    private static string Label(ReadOnlySpan<byte> bytes) => Utf8.IsValid(bytes) && !bytes.ContainsAnyInRange((byte)0, (byte)0x1F)
        ? Encoding.UTF8.GetString(bytes).Trim()
        : "#" + Convert.ToHexStringLower(bytes);

    private static BigInteger Digits(nint first, int length) => new(Bytes(first, length), isBigEndian: true);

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

    private GlmmException Refusal(string why) => new($"Column {SafeText.Quote(Reader.ColumnDescriptor.Name)} of {file} {why}.");

    /// <summary>
    /// Visits the next rows in order, as runs of values and nulls. Only the values that are present are stored, and a row's definition
    /// level of 0 marks a null. A value that points to bytes is valid only during its visit.
    /// </summary>
    private void Decode<TStored>(int rows, CellSink sink, Run<TStored> present, Action absent) where TStored : unmanaged
    {
        (TStored[] buffer, short[] levels) = (ArrayPool<TStored>.Shared.Rent(BatchRows), ArrayPool<short>.Shared.Rent(BatchRows));
        bool inPlace = typeof(TStored) == typeof(double) && sink.TakesNumbers;
        while (rows > 0)
        {
            int wanted = Math.Min(rows, BatchRows);
            Span<TStored> values = inPlace ? MemoryMarshal.Cast<double, TStored>(sink.NextNumbers(wanted)) : buffer;
            int read = (int)((ColumnReader<TStored>)Reader).ReadBatch(wanted, levels, null, values, out long stored);
            if (read == 0)
                throw new InvalidDataException("A column has fewer rows than its row group.");
            if (stored == read)
                present(values[..read]);
            else
            {
                values[..(int)stored].CopyTo(buffer);
                Spread(buffer, levels.AsSpan(0, read), present, absent);
            }
            rows -= read;
        }

        ArrayPool<TStored>.Shared.Return(buffer);
        ArrayPool<short>.Shared.Return(levels);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Spread<TStored>(ReadOnlySpan<TStored> values, ReadOnlySpan<short> levels, Run<TStored> present, Action absent)
    {
        for (int run = levels.IndexOf((short)0); run >= 0; run = levels.IndexOf((short)0))
        {
            present(values[..run]);
            absent();
            values = values[run..];
            levels = levels[(run + 1)..];
        }
        present(values[..levels.Length]);
    }
}
