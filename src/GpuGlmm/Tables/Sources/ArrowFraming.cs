using System.Buffers.Binary;

namespace GpuGlmm.Tables.Sources;

/// <summary>
/// What Arrow's .NET reader leaves to its caller: whether bytes are Arrow at all, and their byte order, which it ignores.
/// Arrow describes its data in FlatBuffers tables, which are themselves always little-endian.
/// </summary>
internal static class ArrowFraming
{
    /// <summary>The numbers of fields in Arrow's Message.fbs, File.fbs and Schema.fbs.</summary>
    private const int MessageKind = 1, MessageHeader = 2, FooterSchema = 1, SchemaEndianness = 0;

    private const byte SchemaMessage = 1;

    /// <summary>A file ends with the length of its footer and the six letters ARROW1.</summary>
    private const int TrailerBytes = 10;

    /// <summary>This precedes the length of each message of a stream, since Arrow 0.15.</summary>
    private static ReadOnlySpan<byte> MessageMark => [0xFF, 0xFF, 0xFF, 0xFF];

    public static bool IsFile(ReadOnlySpan<byte> head) => head.StartsWith("ARROW1\0"u8);

    public static bool Matches(ReadOnlySpan<byte> head) => IsFile(head) || head.StartsWith(MessageMark) || IsUnmarkedStream(head);

    public static bool IsBigEndian(ByteSource bytes)
    {
        byte[] head = bytes.Head(OtherFormats.HeadBytes);
        byte[] tables = IsFile(head) ? Footer(bytes) : FirstMessage(bytes, head);
        int schemaField = Field(tables, Follow(tables, 0), IsFile(head) ? FooterSchema : MessageHeader);
        int endianness = Field(tables, Follow(tables, schemaField), SchemaEndianness);
        return endianness > 0 && tables[endianness] != 0;
    }

    /// <summary>An older stream has no signature. It starts with the length of a message, and that message is a schema.</summary>
    private static bool IsUnmarkedStream(ReadOnlySpan<byte> head)
    {
        // Its length is below 16 MB and its first table comes early, so these bytes are zero, as they are not in text.
        if (head is not [_, _, _, 0, _, 0, 0, 0, ..])
            return false;
        try
        {
            ReadOnlySpan<byte> message = head[sizeof(int)..];
            int kind = Field(message, Follow(message, 0), MessageKind);
            return kind > 0 && message[kind..] is [SchemaMessage, ..];
        }
        catch (ArgumentOutOfRangeException)
        {
            return false;
        }
    }

    private static byte[] FirstMessage(ByteSource bytes, byte[] head)
    {
        int start = head.AsSpan().StartsWith(MessageMark) ? 2 * sizeof(int) : sizeof(int);
        return bytes.Head(start + Int32At(head, start - sizeof(int)))[start..];
    }

    private static byte[] Footer(ByteSource bytes)
    {
        using var file = new BinaryReader(bytes.OpenSeekable());
        file.BaseStream.Seek(-TrailerBytes, SeekOrigin.End);
        int length = file.ReadInt32();
        file.BaseStream.Seek(-TrailerBytes - length, SeekOrigin.End);
        return file.ReadBytes(length);
    }

    private static int Int32At(ReadOnlySpan<byte> bytes, int at) => BinaryPrimitives.ReadInt32LittleEndian(bytes[at..]);

    /// <summary>The table that an offset at this position leads to.</summary>
    private static int Follow(ReadOnlySpan<byte> bytes, int at) => at + Int32At(bytes, at);

    /// <summary>
    /// Where a field of a table is, or 0 if it has its default. A table points to a list of two lengths and its fields' offsets.
    /// </summary>
    private static int Field(ReadOnlySpan<byte> bytes, int table, int field)
    {
        ReadOnlySpan<byte> list = bytes[(table - Int32At(bytes, table))..];
        int entry = (2 + field) * sizeof(ushort);
        if (entry >= BinaryPrimitives.ReadUInt16LittleEndian(list))
            return 0;
        int offset = BinaryPrimitives.ReadUInt16LittleEndian(list[entry..]);
        return offset == 0 ? 0 : table + offset;
    }
}
