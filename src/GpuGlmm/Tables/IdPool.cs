using System.Runtime.CompilerServices;

namespace GpuGlmm.Tables;

/// <summary>
/// Numbers distinct integer ids in order of first appearance. While they rise, as in sorted data, it needs no hash table.
/// </summary>
internal sealed class IdPool
{
    private const int FewestSlots = 64;

    /// <summary>The table has at most four slots for each id, and must fit one array.</summary>
    private const int MostIds = 1 << 28;

    private long[] _ids = new long[FewestSlots];

    /// <summary>An open-addressed table of codes plus one, which is in use once an id has fallen.</summary>
    private int[] _slots = [];
    private bool _rising = true;

    public int Count { get; private set; }

    public ReadOnlySpan<long> Ids => _ids.AsSpan(0, Count);

    public void Clear() => (Count, _rising) = (0, true);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int CodeOf(long id)
    {
        if (_rising)
        {
            if (Count == 0 || id > _ids[Count - 1])
                return Add(id);
            if (id == _ids[Count - 1])
                return Count - 1;
            _rising = false;
            FillSlots();
        }
        int slot = SlotOf(id);
        if (_slots[slot] != 0)
            return _slots[slot] - 1;
        _slots[slot] = Add(id) + 1;
        if (2 * Count > _slots.Length)
            FillSlots();
        return Count - 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Add(long id)
    {
        if (Count == _ids.Length)
            Grow();
        _ids[Count] = id;
        return Count++;
    }

    private void Grow()
    {
        if (Count >= MostIds)
            throw ByteStrings.TooMany();
        Array.Resize(ref _ids, 2 * Count);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FillSlots()
    {
        int length = Math.Max(_slots.Length, FewestSlots);
        while (length < 2 * Count)
            length *= 2;
        if (length > _slots.Length)
            _slots = LargeArray.Of<int>(length);
        Array.Clear(_slots);
        for (int code = 0; code < Count; code++)
            _slots[SlotOf(_ids[code])] = code + 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int SlotOf(long id)
    {
        int mask = _slots.Length - 1;
        int slot = (int)LabelPool.Mix((ulong)id) & mask;
        while (_slots[slot] != 0 && _ids[_slots[slot] - 1] != id)
            slot = (slot + 1) & mask;
        return slot;
    }
}
