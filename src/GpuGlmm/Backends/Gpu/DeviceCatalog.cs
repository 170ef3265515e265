using System.Runtime.InteropServices;
using System.Runtime.Loader;
using ILGPU;
using ILGPU.Runtime.CPU;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace GpuGlmm.Backends.Gpu;

/// <summary>The devices that ILGPU can see, usable or not. Each driver is asked once, and only when its kind is wanted.</summary>
internal static class DeviceCatalog
{
    public const string Cuda = "cuda", OpenCL = "opencl", Emulator = "ilgpu-cpu";

    private static readonly Lazy<GpuDevice[]> CudaDevices = new(() => Number(Cuda, CudaDevice.GetDevices(_ => true)));
    private static readonly Lazy<GpuDevice[]> OpenCLDevices = new(() => Number(OpenCL, CLDevice.GetDevices(_ => true)));

    // The emulator has a host thread for each thread of a group and spends its time waking them, so it gets the smallest group.
    private static readonly Lazy<GpuDevice[]> Emulators = new(() => [new GpuDevice(Emulator, new CPUDevice(2, 1, 1))]);

    // ILGPU asks for the unversioned libraries, which many systems install with their developer packages only.
    static DeviceCatalog() => AssemblyLoadContext.GetLoadContext(typeof(Context).Assembly)!.ResolvingUnmanagedDll += (assembly, name) =>
        assembly == typeof(Context).Assembly && name is "cuda" or "OpenCL" && NativeLibrary.TryLoad($"lib{name}.so.1", out nint library)
            ? library
            : 0;

    public static IReadOnlyList<GpuDevice> Of(string kind) => (kind switch
    {
        Cuda => CudaDevices,
        OpenCL => OpenCLDevices,
        _ => Emulators,
    }).Value;

    /// <summary>Why there is no device of a kind.</summary>
    public static string WhyNone(string kind) => kind switch
    {
        Cuda when !Drivers.HasCuda => "no NVIDIA driver is installed",
        Cuda when Drivers.CudaStartError() is not 0 and int error => Drivers.Explain(error)
            ?? $"the NVIDIA driver does not start (CUDA error {error}). "
                + "See whether 'nvidia-smi' works, and restart the machine if it does not",
        Cuda => Drivers.Explain(Drivers.NoDevice)!,
        _ when Drivers.HasOpenCL => "OpenCL is installed, but no driver reports a device",
        _ => "no OpenCL library is installed",
    };

    private static GpuDevice[] Number(string kind, IEnumerable<ILGPU.Runtime.Device> devices) =>
        [.. devices.Select((device, index) => new GpuDevice($"{kind}:{index}", device))];
}
