using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuGlmm.Backends.Gpu;
using ILGPU.Runtime.OpenCL;

namespace GpuGlmm.Tests.Devices;

/// <summary>
/// Two OpenCL devices on the CPU. PoCL lacks the generic address space, so ILGPU is told that it has one and PoCL to read generic
/// pointers as global ones, which is true of these kernels.
/// </summary>
internal static class Pocl
{
    private static readonly Lazy<GpuDevice[]> Found = new(Find);

    public static GpuDevice First => Require()[0];

    public static GpuDevice Second => Require()[1];

    /// <summary>PoCL reads its settings once, whichever test is the first to list devices.</summary>
    [ModuleInitializer]
    internal static void Configure()
    {
        if (!OperatingSystem.IsLinux())
            return;
        Set("POCL_EXTRA_BUILD_FLAGS", "-D__generic=__global");
        Set("POCL_DEVICES", "pthread pthread");

        // Else PoCL compiles a kernel again for each shape of launch.
        Set("POCL_WORK_GROUP_SPECIALIZATION", "0");

        // Plain loops over a group's threads compile in three quarters of the time of vectorised ones.
        Set("POCL_WORK_GROUP_METHOD", "loops");
    }

    private static GpuDevice[] Require()
    {
        const string Reason = "PoCL is not installed (Debian: pocl-opencl-icd).";
        Assert.False(Found.Value.Length < 2 && Environment.GetEnvironmentVariable("CI") is not null, Reason);
        Skip.If(Found.Value.Length < 2, Reason);
        return Found.Value;
    }

    private static GpuDevice[] Find()
    {
        GpuDevice[] devices =
            [.. DeviceCatalog.Of(DeviceCatalog.OpenCL)
                .Where(device => device.Description is CLDevice { PlatformName: "Portable Computing Language" })];
        foreach (GpuDevice device in devices)
            typeof(CLCapabilityContext)
                .GetProperty(nameof(CLCapabilityContext.GenericAddressSpace))!.SetValue(device.Description.Capabilities, true);
        return devices;
    }

    /// <summary>.NET keeps its own copy of the environment, which native libraries do not see.</summary>
    private static void Set(string name, string value) =>
        Assert.Equal(
            0, SetEnvironment(System.Text.Encoding.ASCII.GetBytes(name + '\0'), System.Text.Encoding.ASCII.GetBytes(value + '\0'), 1));

    [DllImport("libc", EntryPoint = "setenv")]
    private static extern int SetEnvironment(byte[] name, byte[] value, int overwrite);
}
