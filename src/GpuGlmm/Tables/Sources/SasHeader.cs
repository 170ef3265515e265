using System.Buffers.Binary;

namespace GpuGlmm.Tables.Sources;

/// <summary>What ReadStat overlooks at the start of a SAS data set (.sas7bdat).</summary>
internal static class SasHeader
{
    /// <summary>The byte that names the character set. ReadStat stops at one that it does not know, even if it is told another.</summary>
    public const int CharacterSetAt = 70;

    /// <summary>The bytes that say whether words have 8 bytes, whether later fields are moved on by 4, and the byte order.</summary>
    private const int WideAt = 32, PaddedAt = 35, LittleEndianAt = 37;

    private const byte Yes = 0x33;

    /// <summary>The length of the header. That of a page follows it.</summary>
    private const int HeaderLengthAt = 196;

    /// <summary>The word of the record of row counts that holds the number of deleted rows.</summary>
    private const int DeletedRowsWord = 7;

    /// <summary>
    /// SAS marks the rows that are deleted in place, and leaves them in the file. ReadStat gives them with the rest. Their number is in
    /// the first record of the first page, whose pointers to its records follow four words and eight bytes.
    /// </summary>
    public static long DeletedRows(Stream file)
    {
        byte[] Bytes(long at, int count)
        {
            byte[] bytes = new byte[count];
            file.Position = at;
            file.ReadExactly(bytes);
            return bytes;
        }

        byte[] head = Bytes(0, LittleEndianAt + 1);
        long Number(long at, int length)
        {
            byte[] digits = Bytes(at, length);
            if (head[LittleEndianAt] == 0)
                Array.Reverse(digits);
            return length == sizeof(long)
                ? BinaryPrimitives.ReadInt64LittleEndian(digits)
                : BinaryPrimitives.ReadUInt32LittleEndian(digits);
        }

        int word = head[WideAt] == Yes ? sizeof(long) : sizeof(int);
        long page = Number(HeaderLengthAt + (head[PaddedAt] == Yes ? 4 : 0), sizeof(int));
        long record = page + Number(page + 4 * word + 8, word);
        bool countsRows = Bytes(record, word).AsSpan().IndexOf((ReadOnlySpan<byte>)[0xF7, 0xF7, 0xF7, 0xF7]) >= 0;
        return countsRows ? Number(record + DeletedRowsWord * word, word) : 0;
    }
}
