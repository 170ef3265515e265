using System.Runtime.InteropServices;

namespace GpuGlmm.Backends.Gpu;

/// <summary>What can be learnt of the drivers without loading ILGPU, and what their errors mean to a user.</summary>
internal static unsafe class Drivers
{
    /// <summary>CUDA's error for a driver that works, and sees no card.</summary>
    public const int NoDevice = 100;

    public static bool HasCuda => Load("nvcuda", "libcuda.so.1") != 0;

    public static bool HasOpenCL => Load("OpenCL", "libOpenCL.so.1") != 0;

    /// <summary>
    /// False where there is surely no GPU. Asking OpenCL would load every driver, some of which are whole compilers, so on Linux the
    /// files through which GPUs are reached are looked for first.
    /// </summary>
    public static bool MayHaveGpu =>
        HasCuda || ((!OperatingSystem.IsLinux() || Array.Exists(["/dev/dri", "/dev/kfd", "/dev/dxg"], Path.Exists)) && HasOpenCL);

    /// <summary>The error with which NVIDIA's driver starts, which ILGPU hides; zero if there is none, or no driver.</summary>
    public static int CudaStartError() =>
        Load("nvcuda", "libcuda.so.1") is not 0 and var driver && NativeLibrary.TryGetExport(driver, "cuInit", out nint start)
            ? ((delegate* unmanaged<uint, int>)start)(0)
            : 0;

    /// <summary>The cause of a CUDA error and its remedy, without a last full stop; null for an error that is not listed here.</summary>
    public static string? Explain(int error) => error switch
    {
        34 => ("the library that was loaded is the toolkit's stub, and not a driver",
            "Take the folder 'stubs' off the library path"),
        35 or 222 => ("the driver is too old for this code", "Install a newer NVIDIA driver"),
        46 or 216 => ("the card is busy, or is reserved for another process",
            "'nvidia-smi' shows what is using it. Wait for that, name another card, or ask for the compute mode 'Default'"),
        NoDevice => ("the NVIDIA driver is installed, but reports no device",
            "Check 'nvidia-smi' and the variable CUDA_VISIBLE_DEVICES, and that a container or batch job was given a card"),
        702 => ("a kernel was stopped by the display's watchdog", "Use a card that drives no display, and please report this as a bug"),
        802 => ("the system is not ready", "On a machine with NVSwitch, start the service nvidia-fabricmanager"),
        803 or 804 => ("the CUDA library and the kernel's NVIDIA driver do not match",
            "Restart the machine if the driver was just updated. In a container, use the host's libcuda and not a copy"),
        999 => ("the driver gave no reason", "That is common after a suspend. Reload the module nvidia_uvm, or restart the machine"),
        _ => ((string Cause, string Remedy)?)null,
    } is var (cause, remedy) ? $"{cause} (CUDA error {error}). {remedy}" : null;

    private static nint Load(params string[] names) =>
        names.Select(name => NativeLibrary.TryLoad(name, out nint library) ? library : 0).FirstOrDefault(library => library != 0);
}
