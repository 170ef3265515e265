namespace GpuGlmm.Scale;

/// <summary>A rank's part of its machine.</summary>
/// <param name="RankOnHost">Its number among the ranks on the same machine.</param>
/// <param name="Cores">The cores that it may run on, divided by the ranks that were given the same ones.</param>
internal sealed record HostShare(int RankOnHost, int Cores)
{
    private const string Status = "/proc/self/status";

    public static HostShare Among(Ranks ranks)
    {
        if (ranks.Count == 1)
            return new HostShare(0, Environment.ProcessorCount);
        string? allowed = File.Exists(Status)
            ? File.ReadLines(Status).FirstOrDefault(l => l.StartsWith("Cpus_allowed:", StringComparison.Ordinal))
            : null;
        return Of(ranks.Rank, ranks.Broadcast(ranks.Gather(new[] { Environment.MachineName, allowed ?? "" })), Environment.ProcessorCount);
    }

    /// <param name="rank">This rank.</param>
    /// <param name="places">Each rank's host and set of cores.</param>
    /// <param name="cores">The size of this rank's set.</param>
    public static HostShare Of(int rank, string[][] places, int cores) => new(
        places.Take(rank).Count(place => place[0] == places[rank][0]),
        Math.Max(cores / places.Count(place => place.SequenceEqual(places[rank])), 1));
}
