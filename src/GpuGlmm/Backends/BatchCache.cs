namespace GpuGlmm.Backends;

/// <summary>Numbers for each unit that a batch's next pass will want again. Several threads may use different batches' at once.</summary>
internal class BatchCache
{
    private readonly Dictionary<int, double[]> kept = [];

    /// <summary>
    /// What was last kept for the batch if it has this length, or else nothing. It does not move, and lasts at least as long as memory
    /// that is taken from the arena now. A change to it must be followed by <see cref="Keep"/>.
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

    private double[]? Known(int batch, int length)
    {
        lock (kept)
            return kept.TryGetValue(batch, out double[]? values) && values.Length == length ? values : null;
    }
}
