using System.Runtime.InteropServices;
using System.Text.Json;
using Apache.Arrow;
using Apache.Arrow.Types;

namespace GpuGlmm.Cli.Serving;

/// <summary>A column as a package writes it, which is the bytes of its array, read back as Arrow's arrays a batch at a time.</summary>
/// <param name="name">Its name.</param>
/// <param name="kind">
/// double, float, int64, uint64, or time in microseconds since 1970. Or logical, text or factor, which are codes of 32 bits from 0. Or
/// unused, which has no values, and is there so that a misspelt name can be corrected.
/// </param>
/// <param name="values">The file of the values.</param>
/// <param name="missing">Any file with a byte for each row, which is not 0 where the value is missing. NaN is missing too.</param>
/// <param name="labels">Any file with a JSON array of what the codes stand for.</param>
internal sealed class HeldColumn(string name, string kind, string? values, string? missing, string? labels)
{
    private readonly IArrowArray? levels = labels is null ? null : ReadLabels(labels);

    public Field Field => new(name, Type, nullable: true);

    private IArrowType Type => kind switch
    {
        "double" => DoubleType.Default,
        "float" => FloatType.Default,
        "int64" => Int64Type.Default,
        "uint64" => UInt64Type.Default,
        "time" => new TimestampType(TimeUnit.Microsecond, (string?)null),
        "logical" => BooleanType.Default,
        "text" => StringType.Default,
        "factor" => new DictionaryType(Int32Type.Default, levels!.Data.DataType, ordered: false),
        _ => NullType.Default,
    };

    /// <summary>Some rows. The array lies in <paramref name="buffer"/>, which must have 8 bytes for each.</summary>
    public IArrowArray Read(long first, int rows, byte[] buffer)
    {
        if (values is null)
            return new NullArray(rows);
        int width = kind is "double" or "int64" or "uint64" or "time" ? sizeof(long) : sizeof(int);
        Memory<byte> data = Fill(buffer.AsMemory(0, rows * width), values, first * width);
        ArrowBuffer.BitmapBuilder? present = missing is null ? null : Presence(Fill(new byte[rows], missing, first).Span);
        ArrayData Of(IArrowType type, ArrowBuffer content) =>
            new(type, rows, present?.UnsetBitCount ?? 0, 0, [present?.Build() ?? ArrowBuffer.Empty, content]);
        return kind switch
        {
            "logical" => new BooleanArray(Of(Type, Bits(MemoryMarshal.Cast<byte, int>(data.Span)))),
            "text" => Spell(new Int32Array(Of(Int32Type.Default, new(data))), (StringArray)levels!),
            "factor" => new DictionaryArray((DictionaryType)Type, new Int32Array(Of(Int32Type.Default, new(data))), levels!),
            _ => ArrowArrayFactory.BuildArray(Of(Type, new(data))),
        };
    }

    private static Memory<byte> Fill(Memory<byte> buffer, string path, long offset)
    {
        using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0) { Position = offset };
        file.ReadExactly(buffer.Span);
        return buffer;
    }

    private static ArrowBuffer.BitmapBuilder Presence(ReadOnlySpan<byte> missing)
    {
        var present = new ArrowBuffer.BitmapBuilder(missing.Length);
        foreach (byte flag in missing)
            present.Append(flag == 0);
        return present;
    }

    private static ArrowBuffer Bits(ReadOnlySpan<int> codes)
    {
        var bits = new ArrowBuffer.BitmapBuilder(codes.Length);
        foreach (int code in codes)
            bits.Append(code == 1);
        return bits.Build();
    }

    private static StringArray Spell(Int32Array codes, StringArray labels)
    {
        var text = new StringArray.Builder();
        foreach (int? code in codes)
            _ = code is null ? text.AppendNull() : text.Append(labels.GetBytes(code.Value));
        return text.Build();
    }

    /// <summary>Levels that are numbers keep their type, so that they are spelt as the same numbers in a plain column are.</summary>
    private static IArrowArray ReadLabels(string path)
    {
        using var document = JsonDocument.Parse(File.ReadAllBytes(path));
        JsonElement[] labels = [.. document.RootElement.EnumerateArray()];
        return labels.FirstOrDefault().ValueKind switch
        {
            JsonValueKind.True or JsonValueKind.False =>
                new BooleanArray.Builder().AppendRange(labels.Select(label => label.GetBoolean())).Build(),
            JsonValueKind.Number when labels.All(label => label.TryGetInt64(out _)) =>
                new Int64Array.Builder().AppendRange(labels.Select(label => label.GetInt64())).Build(),
            JsonValueKind.Number => new DoubleArray.Builder().AppendRange(labels.Select(label => label.GetDouble())).Build(),
            _ => new StringArray.Builder().AppendRange(labels.Select(label => label.GetString()!)).Build(),
        };
    }
}
