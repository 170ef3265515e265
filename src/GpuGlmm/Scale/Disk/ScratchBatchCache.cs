using System.Runtime.InteropServices;
using GpuGlmm.Backends;

namespace GpuGlmm.Scale;

/// <summary>A cache that spills to the scratch file once its share of the memory is used up.</summary>
internal sealed class ScratchBatchCache(Scratch scratch) : BatchCache
{
    private readonly Dictionary<int, Extent> extents = [];

    public override unsafe Span<double> Find(int batch, int length, Arena arena)
    {
        if (ExtentOf(batch, length) is not { } extent)
            return [];
        var values = new Span<double>(arena.Take(length), length);
        scratch.Read(extent, MemoryMarshal.AsBytes(values));
        return values;
    }

    public override void Keep(int batch, ReadOnlySpan<double> values)
    {
        ReadOnlySpan<byte> bytes = MemoryMarshal.AsBytes(values);
        if (ExtentOf(batch, values.Length) is { } known)
        {
            scratch.Overwrite(known, bytes);
            return;
        }

        Extent added = scratch.Append(bytes);
        lock (extents)
            extents[batch] = added;
    }

    private Extent? ExtentOf(int batch, int length)
    {
        lock (extents)
            return extents.TryGetValue(batch, out Extent extent) && extent.Length == (long)length * sizeof(double) ? extent : null;
    }
}
