using System.Reflection;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace GpuGlmm.Backends.Gpu;

/// <summary>The text that a driver is given for a kernel. Making it needs no card, driver or toolkit.</summary>
/// <param name="architecture">The NVIDIA architecture. For any since Ampere, ILGPU writes Ampere's code.</param>
/// <param name="instructions">The version of PTX.</param>
internal sealed class KernelSources(CudaArchitecture architecture, CudaInstructionSet instructions) : IDisposable
{
    private readonly Context context = GpuDevice.CreateContext();
    private PTXBackend? ptx;
    private CLBackend? openCL;

    private PTXBackend PtxBackend => ptx ??= new PTXBackend(context, architecture, instructions, null!);

    /// <summary>
    /// Writes a .ptx and a .cl file for each entry point, and returns how many entry points there were. It keeps ILGPU's caches, which
    /// is several times quicker, so the order of the instructions may differ from that in a fit.
    /// </summary>
    public static int Write(string folder, IEnumerable<MethodInfo> entries, IProgress<string>? progress, CancellationToken cancellation)
    {
        Directory.CreateDirectory(folder);
        using var sources = new KernelSources(CudaArchitecture.SM_80, CudaInstructionSet.ISA_70);
        int count = 0;
        foreach (MethodInfo entry in entries)
        {
            cancellation.ThrowIfCancellationRequested();
            progress?.Report(KernelCatalog.Name(entry));
            string path = Path.Combine(folder, BuildCache.FileName(KernelCatalog.Name(entry)));
            File.WriteAllText(path + ".ptx", sources.Ptx(entry));
            File.WriteAllText(path + ".cl", sources.OpenCL(entry));
            count++;
        }

        return count;
    }

    /// <summary>
    /// Compiles as if nothing had been compiled before. ILGPU's order of instructions depends on what is in its caches, and that order
    /// decides which products a driver fuses. So the last digits of a fit would depend on which kernel happened to come first.
    /// </summary>
    public static CompiledKernel Afresh(Backend backend, MethodInfo entry)
    {
        backend.Context.ClearCache(ClearCacheMode.Everything);
        backend.ClearCache(ClearCacheMode.Everything);
        return Compile(backend, entry);
    }

    /// <summary>The text that a card is given, which is the same in every run.</summary>
    public string ForCuda(MethodInfo entry) => IlgpuInternals.Renumber(((PTXCompiledKernel)Afresh(PtxBackend, entry)).PTXAssembly);

    public string Ptx(MethodInfo entry) => ((PTXCompiledKernel)Compile(PtxBackend, entry)).PTXAssembly;

    public string OpenCL(MethodInfo entry)
    {
        var capabilities = new CLCapabilityContext(float16: false, float64: true, genericAddressSpace: true, false, false);
        openCL ??= new CLBackend(context, capabilities, CLDeviceVendor.AMD, CLCVersion.CL20);
        return ((CLCompiledKernel)Compile(openCL, entry)).Source;
    }

    public void Dispose()
    {
        ptx?.Dispose();
        openCL?.Dispose();
        context.Dispose();
    }

    private static CompiledKernel Compile(Backend backend, MethodInfo entry) =>
        backend.Compile(EntryPointDescription.FromExplicitlyGroupedKernel(entry), default);
}
