namespace GpuGlmm.Backends;

/// <summary>Numbers for each unit that a batch's next pass will want again. Several threads may use different batches' at once.</summary>
internal class BatchCache
{
    /// <summary>A device that fails has its batches packed anew, under the same numbers. This many numbers tell them apart.</summary>
    public const int SignatureLength = 3;

    private readonly Dictionary<int, double[]> kept = [];

    /// <summary>What was last kept for these very units if it has this length, or else nothing.</summary>
    public Span<double> Find(int batch, BatchLevel units, int length, Arena arena) =>
        Find(batch, length + SignatureLength, arena) is var found && found.EndsWith(Signature(units)) ? found[..length] : [];

    /// <summary>Keeps a copy of some units' numbers, which end in room for the signature.</summary>
    public void Keep(int batch, BatchLevel units, Span<double> values)
    {
        Signature(units).CopyTo(values[^SignatureLength..]);
        Keep(batch, values);
    }

    /// <summary>
    /// What was last kept for the batch if it has this length, or else nothing. It does not move, and lasts at least as long as memory
    /// that is taken from the arena now. A change to it must be followed by keeping it again.
    /// </summary>
    public virtual Span<double> Find(int batch, int length, Arena arena) => Known(batch, length);

    /// <summary>Keeps a copy.</summary>
    public virtual void Keep(int batch, ReadOnlySpan<double> values)
    {
        double[] copy = Known(batch, values.Length) ?? GC.AllocateUninitializedArray<double>(values.Length, pinned: true);
        values.CopyTo(copy);
        lock (kept)
            kept[batch] = copy;
    }

    private static double[] Signature(BatchLevel units) => [units.Count, units.Ids[0], units.Ids[^1]];

    private double[]? Known(int batch, int length)
    {
        lock (kept)
            return kept.TryGetValue(batch, out double[]? values) && values.Length == length ? values : null;
    }
}
