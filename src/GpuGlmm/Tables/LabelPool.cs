using System.Buffers.Binary;
using System.Collections;
using System.Runtime.CompilerServices;
using System.Text;

namespace GpuGlmm.Tables;

/// <summary>Byte strings end to end in one array: a million short labels take 10 MB, a quarter of what strings would.</summary>
internal sealed class ByteStrings : IReadOnlyList<string>
{
    private byte[] _bytes = new byte[256];
    private int[] _starts = new int[64];

    public int Count { get; private set; }

    public bool AreAscii => Ascii.IsValid(_bytes.AsSpan(0, _starts[Count]));

    public string this[int index] => (uint)index < (uint)Count
        ? Encoding.UTF8.GetString(Bytes(index))
        : throw new ArgumentOutOfRangeException(nameof(index));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Bytes(int index) => _bytes.AsSpan(_starts[index], _starts[index + 1] - _starts[index]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<byte> text)
    {
        int start = _starts[Count];
        if (text.Length > _bytes.Length - start || Count + 2 > _starts.Length)
            Grow((long)start + text.Length);
        text.CopyTo(_bytes.AsSpan(start));
        _starts[++Count] = start + text.Length;
    }

    public void Clear() => Count = 0;

    public static GlmmException TooMany() =>
        new($"A column has over 2 GB of distinct labels. Set {OptionName.Memory} to read it in parts.");

    public IEnumerator<string> GetEnumerator()
    {
        for (int i = 0; i < Count; i++)
            yield return this[i];
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private void Grow(long bytes)
    {
        if (bytes > Array.MaxLength || Count >= 1 << 28)
            throw TooMany();
        if (bytes > _bytes.Length)
            Array.Resize(ref _bytes, (int)Math.Min(2 * bytes, Array.MaxLength));
        if (Count + 2 > _starts.Length)
            Array.Resize(ref _starts, 2 * _starts.Length);
    }
}

/// <summary>Numbers distinct byte strings in order of first appearance, with an open-addressed hash table.</summary>
internal sealed class LabelPool
{
    private int[] _slots = new int[64];
    private int _last = -1;

    public ByteStrings Labels { get; } = new();

    public void Clear()
    {
        if (Labels.Count > 0)
            Array.Clear(_slots);
        Labels.Clear();
        _last = -1;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int CodeOf(ReadOnlySpan<byte> label)
    {
        if (_last >= 0 && label.SequenceEqual(Labels.Bytes(_last)))
            return _last;
        int slot = SlotOf(label);
        if (_slots[slot] != 0)
            return _last = _slots[slot] - 1;
        Labels.Add(label);
        _slots[slot] = Labels.Count;
        if (2 * Labels.Count > _slots.Length)
        {
            _slots = new int[2 * _slots.Length];
            for (int code = 0; code < Labels.Count; code++)
                _slots[SlotOf(Labels.Bytes(code))] = code + 1;
        }
        return _last = Labels.Count - 1;
    }

    /// <summary>Folds a word's 128-bit product with 2^64 over the golden ratio.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Mix(ulong word) => Math.BigMul(word, 0x9E3779B97F4A7C15, out ulong low) ^ low;

    /// <summary>
    /// Mixes in eight bytes at a time. For short labels it is quicker than the runtime's hash, and the same in every process.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Hash(ReadOnlySpan<byte> label)
    {
        ulong hash = (ulong)label.Length, rest = 0;
        for (; label.Length >= sizeof(ulong); label = label[sizeof(ulong)..])
            hash = Mix(hash ^ BinaryPrimitives.ReadUInt64LittleEndian(label));
        foreach (byte b in label)
            rest = rest << 8 | b;
        return (uint)Mix(Mix(hash) ^ rest);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int SlotOf(ReadOnlySpan<byte> label)
    {
        int mask = _slots.Length - 1, slot = (int)Hash(label) & mask;
        while (_slots[slot] != 0 && !label.SequenceEqual(Labels.Bytes(_slots[slot] - 1)))
            slot = (slot + 1) & mask;
        return slot;
    }
}
