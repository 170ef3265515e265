using System.Reflection;
using System.Text.RegularExpressions;
using ILGPU;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace GpuGlmm.Backends.Gpu;

/// <summary>The text that a driver is given for a kernel. Making it needs no card, driver or toolkit.</summary>
/// <param name="architecture">The NVIDIA architecture. For any since Ampere, ILGPU writes Ampere's code.</param>
/// <param name="instructions">The version of PTX.</param>
internal sealed partial class KernelSources(CudaArchitecture architecture, CudaInstructionSet instructions) : IDisposable
{
    private readonly Context context = GpuDevice.CreateContext();
    private PTXBackend? ptx;
    private CLBackend? openCL;

    /// <summary>Writes a .ptx and a .cl file for each entry point, and returns how many entry points there were.</summary>
    public static int Write(string folder, IEnumerable<MethodInfo> entries, IProgress<string>? progress, CancellationToken cancellation)
    {
        Directory.CreateDirectory(folder);
        using var sources = new KernelSources(CudaArchitecture.SM_80, CudaInstructionSet.ISA_70);
        int count = 0;
        foreach (MethodInfo entry in entries)
        {
            cancellation.ThrowIfCancellationRequested();
            progress?.Report(KernelCatalog.Name(entry));
            string path = Path.Combine(folder, Punctuation().Replace(KernelCatalog.Name(entry), "-"));
            File.WriteAllText(path + ".ptx", sources.Ptx(entry));
            File.WriteAllText(path + ".cl", sources.OpenCL(entry));
            count++;
        }

        return count;
    }

    public string Ptx(MethodInfo entry) =>
        ((PTXCompiledKernel)(ptx ??= new PTXBackend(context, architecture, instructions, null!)).Compile(Describe(entry),
            default)).PTXAssembly;

    public string OpenCL(MethodInfo entry)
    {
        var capabilities = new CLCapabilityContext(float16: false, float64: true, genericAddressSpace: true, false, false);
        openCL ??= new CLBackend(context, capabilities, CLDeviceVendor.AMD, CLCVersion.CL20);
        return ((CLCompiledKernel)openCL.Compile(Describe(entry), default)).Source;
    }

    public void Dispose()
    {
        ptx?.Dispose();
        openCL?.Dispose();
        context.Dispose();
    }

    private static EntryPointDescription Describe(MethodInfo entry) => EntryPointDescription.FromExplicitlyGroupedKernel(entry);

    [GeneratedRegex(@"\W+")]
    private static partial Regex Punctuation();
}
