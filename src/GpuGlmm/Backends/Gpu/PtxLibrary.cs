using System.Collections.Concurrent;
using System.Reflection;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;
using ILGPU.Runtime.Cuda;

namespace GpuGlmm.Backends.Gpu;

/// <summary>The PTX of each kernel for one kind of card. It comes from the cache, or else from ILGPU's compiler into the cache.</summary>
internal sealed class PtxLibrary
{
    /// <summary>One compiler works on one kernel at a time, so each thread takes its own.</summary>
    private readonly ConcurrentBag<KernelSources> idleCompilers = [];
    private readonly CudaArchitecture architecture = CudaArchitecture.SM_80;
    private readonly CudaInstructionSet instructions = CudaInstructionSet.ISA_70;
    private readonly BuildCache cache;

    /// <summary>For the cards since Ampere, which all take Ampere's code in the version of PTX that came with it.</summary>
    public PtxLibrary(BuildCache cache) => this.cache = cache;

    public PtxLibrary(BuildCache cache, CudaAccelerator card) : this(cache)
    {
        if (card.Architecture < architecture)
            (architecture, instructions) = (card.Architecture, card.InstructionSet);
    }

    public bool Has(MethodInfo entry) => cache.Read(Key(entry)) is not null;

    /// <summary>Several threads may ask at once.</summary>
    public string Text(MethodInfo entry)
    {
        if (cache.Read(Key(entry)) is { } kept)
            return kept;
        string text = Compile(entry);
        cache.Write(Key(entry), text);
        return text;
    }

    /// <summary>Puts into the cache those of some kernels that it lacks.</summary>
    /// <exception cref="GlmmException">The cache cannot be written to.</exception>
    public void Fill(MethodInfo[] entries, IProgress<string>? progress, CancellationToken cancellation) =>
        Workers.For(entries.Length, Environment.ProcessorCount, i =>
        {
            cancellation.ThrowIfCancellationRequested();
            progress?.Report(KernelCatalog.Name(entries[i]));
            if (!Has(entries[i]) && !cache.Write(Key(entries[i]), Compile(entries[i])))
            {
                throw new GlmmException($"The kernels cannot be kept in {SafeText.Quote(cache.Folder)}, which must be a folder that "
                    + $"you can write to and others cannot enter. The variable {BuildCache.Variable} names another place for it.");
            }
        });

    private CacheKey Key(MethodInfo entry) => new($"{architecture} {instructions} {KernelCatalog.Name(entry)}", entry.ToString()!);

    private string Compile(MethodInfo entry)
    {
        KernelSources compiler = idleCompilers.TryTake(out KernelSources? idle) ? idle : new KernelSources(architecture, instructions);
        string text = compiler.ForCuda(entry);
        idleCompilers.Add(compiler);
        return text;
    }
}
