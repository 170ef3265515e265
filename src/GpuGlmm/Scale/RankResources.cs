using GpuGlmm.Backends;
using GpuGlmm.Devices;
using GpuGlmm.Tables;

namespace GpuGlmm.Scale;

/// <summary>What this process has for a fit: its memory, its scratch folder, its cores and its place among the ranks.</summary>
internal sealed class RankResources(FitOptions options, Ranks ranks, MemoryBudget budget, CancellationToken cancellation) : IDisposable
{
    /// <summary>What a thread needs for its buffers, a small batch and some nodes.</summary>
    private const double ThreadBytes = 6e6;

    /// <summary>Merely to look for GPUs loads their drivers, which may take this much.</summary>
    private const double DriverBytes = 500e6;

    private readonly List<Scratch> scratches = [];

    public Ranks Ranks => ranks;

    public MemoryBudget Budget => budget;

    public int Threads => options.ThreadCount;

    /// <summary>The fit's options, with this rank's threads and GPU.</summary>
    public FitOptions Options => options;

    public CancellationToken Cancellation => cancellation;

    /// <summary>Measures the memory, and agrees with the other ranks on the cores and GPUs of a shared machine.</summary>
    public static RankResources For(FitOptions options, Ranks ranks, CancellationToken cancellation)
    {
        if (options.ScratchFolder is { } folder && !Directory.Exists(folder))
            throw new GlmmException($"There is no folder {SafeText.Quote(folder)} for scratch files.");
        HostShare host = HostShare.Among(ranks);
        MemoryBudget budget = MemoryBudget.For(options);
        bool cpuOnly = budget.Work < DriverBytes && DeviceName.ParseList(options.Device) is [{ Kind: DeviceName.Auto }];
        FitOptions own = options with
        {
            Threads = (int)Math.Clamp(budget.Work / ThreadBytes, 1, options.Threads ?? host.Cores),
            Device = cpuOnly ? CpuBackend.Name : options.Device,
            RankOnHost = ranks.Count > 1 ? host.RankOnHost : null,
        };
        return new RankResources(own, ranks, budget, cancellation);
    }

    /// <summary>Scratch records that last until they or the resources are disposed of.</summary>
    /// <param name="held">Whether they stay in memory as far as the budget allows.</param>
    public Scratch NewScratch(bool held)
    {
        scratches.Add(new Scratch(options.ScratchFolder ?? Path.GetTempPath(), bytes => held && Budget.TryHold(bytes)));
        return scratches[^1];
    }

    /// <summary>Stops for a cancellation, and keeps to the memory bound. Call it between pieces of work.</summary>
    public void CheckLimits()
    {
        Cancellation.ThrowIfCancellationRequested();
        Budget.Watch();
    }

    public void Dispose() => scratches.ForEach(scratch => scratch.Dispose());
}
