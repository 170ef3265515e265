using System.Buffers;
using Apache.Arrow.Memory;

namespace GpuGlmm.Tables.Sources;

/// <summary>
/// Memory for Arrow's record batches. A batch is parsed on other threads after the reader has moved on, so the reader cannot free it.
/// It is handed back here instead, since fresh pages for each batch would cost more than reading it.
/// </summary>
internal sealed class RecyclingAllocator : MemoryAllocator
{
    /// <summary>Buffers are this much longer than asked, since batches of as many rows differ a little in size.</summary>
    private const double Slack = 1.125;

    private readonly List<byte[]> _spare = [];
    private List<byte[]> _lent = [];

    /// <summary>
    /// An action that hands back all that was allocated since the last call. If it is not run, the garbage collector frees that.
    /// </summary>
    public Action TakeLoans()
    {
        List<byte[]> loans = _lent;
        _lent = [];
        return () =>
        {
            lock (_spare)
                _spare.AddRange(loans);
        };
    }

    protected override IMemoryOwner<byte> AllocateInternal(int length, out int bytesAllocated)
    {
        bytesAllocated = length;
        byte[] buffer = Spare(length) ?? LargeArray.Of<byte>((int)Math.Min(length * Slack, Array.MaxLength));
        _lent.Add(buffer);
        return new Owner(buffer.AsMemory(0, length));
    }

    /// <summary>The shortest spare buffer that is long enough. If there is none, one that is too short is let go.</summary>
    private byte[]? Spare(int length)
    {
        lock (_spare)
        {
            byte[]? fitting = _spare.Where(buffer => buffer.Length >= length).MinBy(buffer => buffer.Length);
            if ((fitting ?? _spare.FirstOrDefault()) is { } taken)
                _spare.Remove(taken);
            return fitting;
        }
    }

    private sealed record Owner(Memory<byte> Memory) : IMemoryOwner<byte>
    {
        public void Dispose()
        {
        }
    }
}
