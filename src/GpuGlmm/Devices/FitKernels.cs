using System.Collections.Concurrent;
using System.Diagnostics;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Devices;

/// <summary>The kernels of one kind of model: how near a card is to running them, and which cards have run them correctly.</summary>
/// <param name="Family">The family.</param>
/// <param name="InterceptsOnly">Whether the model has no random slopes.</param>
/// <param name="UnitWeights">Whether every row has weight 1.</param>
internal sealed record FitKernels(FamilyModel Family, bool InterceptsOnly, bool UnitWeights)
{
    // The three parts of a card's start, in seconds, as they were measured on an H200: the driver and its context with the loading of
    // kernels that it knows; NVIDIA's assembler and the self-check, for kernels that it does not know; and ILGPU's compiler.
    private const double DriverSeconds = 0.5, AssemblerSeconds = 2.4, CompilerSeconds = 2;

    /// <summary>When this process began to load each kind of model, and how long that was expected to take.</summary>
    private static readonly ConcurrentDictionary<FitKernels, (long At, double Seconds)> Begun = [];

    /// <summary>What is left of a card's start. It asks nothing of a driver, which would be a part of that start.</summary>
    public double SecondsToStart => Begun.TryGetValue(this, out (long At, double Seconds) begun)
        ? Math.Max(begun.Seconds - Stopwatch.GetElapsedTime(begun.At).TotalSeconds, 0)
        : WholeStart();

    private System.Reflection.MethodInfo[] Entries => KernelCatalog.OfFit(Family.Kernels(InterceptsOnly, UnitWeights));

    /// <summary>The machine is part of the name, since the nodes of a cluster share their user's folder.</summary>
    private CacheKey Passes => new(
        $"passed {Family.Name} {Family.Link} {(InterceptsOnly ? "intercepts" : "slopes")} {(UnitWeights ? "plain" : "weighted")} "
        + $"on {Environment.MachineName}");

    /// <inheritdoc cref="GpuDevice.Load"/>
    public void Load(GpuDevice device, int threads)
    {
        if (device.IsGpu)
            Begun.GetOrAdd(this, _ => (Stopwatch.GetTimestamp(), WholeStart()));
        device.Load(Entries, threads);
    }

    /// <summary>Whether a card has passed its self-check with these kernels, under this build and its present driver.</summary>
    public bool HavePassedOn(GpuDevice device) => device.Identity is { } card && PassedCards().Contains(card);

    public void NotePass(GpuDevice device)
    {
        if (device.Identity is { } card)
            BuildCache.OfUser.Write(Passes, string.Join('\n', [.. PassedCards(), card]));
    }

    private string[] PassedCards() => BuildCache.OfUser.Read(Passes)?.Split('\n') ?? [];

    private double WholeStart()
    {
        if (PassedCards().Length > 0)
            return DriverSeconds;
        bool compiled = Array.TrueForAll(Entries, new PtxLibrary(BuildCache.OfUser).Has);
        return DriverSeconds + AssemblerSeconds + (compiled ? 0 : CompilerSeconds);
    }
}
