using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Scale;

/// <summary>
/// Builds the records that <see cref="RecordReader"/> reads. They never outlive the process, so they are in its byte order.
/// </summary>
internal sealed class RecordWriter(Scratch scratch)
{
    /// <summary>A byte tells this many values apart. The hash table has four slots for each, so that few collide.</summary>
    private const int MostDistinct = 256, SlotBits = 10;

    /// <summary>2⁶⁴ over the golden ratio, the multiplier of Fibonacci hashing.</summary>
    private const ulong HashMultiplier = 0x9E3779B97F4A7C15;

    private readonly ArrayBufferWriter<byte> bytes = new();
    private readonly long[] distinct = new long[MostDistinct];
    private readonly short[] slots = new short[1 << SlotBits];
    private byte[] codes = [];

    public int Length => bytes.WrittenCount;

    public void Put<T>(T value) where T : unmanaged => PutAll(new ReadOnlySpan<T>(in value));

    public void PutAll<T>(ReadOnlySpan<T> values) where T : unmanaged => bytes.Write(MemoryMarshal.AsBytes(values));

    public void PutArray<T>(T[]? values) where T : unmanaged
    {
        Put(values?.Length ?? -1);
        PutAll<T>(values);
    }

    /// <summary>Loses nothing. Numbers with few distinct values, as responses, weights and codes have, take one byte each.</summary>
    public void PutNumbers(ReadOnlySpan<double> values)
    {
        int count = Index(MemoryMarshal.Cast<double, long>(values));
        Put(count);
        if (count == 0)
        {
            PutAll(values);
            return;
        }

        PutAll<long>(distinct.AsSpan(0, count));
        PutAll<byte>(codes.AsSpan(0, values.Length));
    }

    /// <summary>Stores what was put since the last record.</summary>
    public Extent Close()
    {
        Extent extent = scratch.Append(bytes.WrittenSpan);
        bytes.ResetWrittenCount();
        return extent;
    }

    /// <summary>Numbers the distinct bit patterns, and returns how many there are, or 0 if too many.</summary>
    [MethodImpl(Hot.Loop)]
    private int Index(ReadOnlySpan<long> values)
    {
        if (codes.Length < values.Length)
            codes = new byte[2 * values.Length];
        Array.Clear(slots);
        int count = 0, most = Math.Min(MostDistinct, values.Length / 2);
        for (int i = 0; i < values.Length; i++)
        {
            int slot = (int)((ulong)values[i] * HashMultiplier >> (64 - SlotBits));
            while (slots[slot] != 0 && distinct[slots[slot] - 1] != values[i])
                slot = (slot + 1) % (1 << SlotBits);
            if (slots[slot] == 0)
            {
                if (count == most)
                    return 0;
                distinct[count++] = values[i];
                slots[slot] = (short)count;
            }

            codes[i] = (byte)(slots[slot] - 1);
        }

        return count;
    }
}
