namespace GpuGlmm.Backends.Gpu;

/// <summary>
/// Gives each batch a home device, so that it is uploaded once. Among unlike devices, one that has finished its own takes batches
/// from the slowest and keeps them, so the shares settle in proportion to speed.
/// </summary>
/// <param name="batches">The number of batches.</param>
/// <param name="members">The number of devices.</param>
/// <param name="balance">Whether batches may move.</param>
internal sealed class BatchScheduler(int batches, int members, bool balance)
{
    private readonly int[] home = [.. Enumerable.Range(0, batches).Select(batch => batch % members)];

    /// <summary>Starts a sum: the function gives a member its next batch, or a number past the last.</summary>
    public Func<int, int> Schedule()
    {
        LinkedList<int>[] queues = [.. Enumerable.Range(0, members).Select(_ => new LinkedList<int>())];
        for (int batch = 0; batch < batches; batch++)
            queues[home[batch]].AddLast(batch);
        return member =>
        {
            lock (queues)
            {
                // A device's last batch is left to it, or small differences in timing would move one in every sum.
                LinkedList<int> fullest = queues.MaxBy(queue => queue.Count)!;
                if ((queues[member].First ?? (balance && fullest.Count > 1 ? fullest.Last : null)) is not { } next)
                    return batches;
                next.List!.Remove(next);
                home[next.Value] = member;
                return next.Value;
            }
        };
    }
}
