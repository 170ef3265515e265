using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.PTX;

namespace GpuGlmm.Backends.Gpu;

/// <summary>All that relies on what ILGPU does not promise. <c>PtxTests</c> shows whether it holds for a new version.</summary>
internal static partial class IlgpuInternals
{
    /// <summary>
    /// ILGPU ends the names of parameters and labels in serial numbers, which count all that the process has compiled. They are numbered
    /// again in their order in the text, so that the driver, which keeps its machine code by the text, knows a kernel in a later run.
    /// </summary>
    public static string Renumber(string ptx)
    {
        Dictionary<string, int> numbers = [];
        return SerialNumber().Replace(ptx, serial =>
        {
            numbers.TryAdd(serial.Value, numbers.Count);
            return $"{numbers[serial.Value]}";
        });
    }

    /// <summary>
    /// A kernel that ILGPU can load, from PTX that it wrote earlier. Shared memory of a fixed size is declared in the text, and no kernel
    /// has any other.
    /// </summary>
    public static PTXCompiledKernel FromText(Context context, MethodInfo entry, string ptx)
    {
        var description = EntryPointDescription.FromExplicitlyGroupedKernel(entry);
        var sharedMemory = new SharedMemorySpecification(0, hasDynamicMemory: false);
        return NewKernel(context, new EntryPoint(description, sharedMemory, default), null, ptx);
    }

    [UnsafeAccessor(UnsafeAccessorKind.Constructor)]
    private static extern PTXCompiledKernel NewKernel(Context context, EntryPoint entry, CompiledKernel.KernelInfo? info, string ptx);

    [GeneratedRegex(@"(?<=\b(?:L|_\w+)_)\d+\b")]
    private static partial Regex SerialNumber();
}
