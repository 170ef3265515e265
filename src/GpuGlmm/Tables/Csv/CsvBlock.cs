using System.Buffers;

namespace GpuGlmm.Tables.Csv;

/// <summary>Whole records of a text file, in a rented buffer.</summary>
/// <param name="Buffer">The records, and a line end after the last, which lets a parser look one byte ahead anywhere.</param>
/// <param name="Length">How much of the buffer they fill.</param>
/// <param name="FirstRow">The position of the first in the file.</param>
/// <param name="Rows">How many are not blank.</param>
internal sealed record CsvBlock(byte[] Buffer, int Length, long FirstRow, int Rows)
{
    public ReadOnlySpan<byte> Text => Buffer.AsSpan(0, Length);

    public void Return() => ArrayPool<byte>.Shared.Return(Buffer);
}
