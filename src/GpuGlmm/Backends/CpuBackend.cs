namespace GpuGlmm.Backends;

/// <summary>The SIMD and threads backend.</summary>
internal static class CpuBackend
{
    public const string Name = "cpu";

    /// <summary>Small enough for a core's second-level cache, and for small data to make several batches.</summary>
    public static BatchSize Size(long rows, int dimensions) =>
        new(8, (int)Math.Clamp(rows / 8, 512, 6144), dimensions <= 2 ? 1024 : dimensions <= 4 ? 256 : 64);

    public static Workspace[] Workers(int threads) => [.. Enumerable.Range(0, threads).Select(_ => new CpuWorkspace())];

    public static Executor Open(Workload work, int threads, CancellationToken cancellation) =>
        Open(work.Plan(Size(work.Rows.Count, work.Dimensions)).PackAll(threads, cancellation), threads, cancellation);

    public static Executor Open(IBatchStore store, int threads, CancellationToken cancellation) =>
        new(Name, store, Workers(Math.Clamp(store.Count, 1, threads)), cancellation) { Threads = threads };
}
