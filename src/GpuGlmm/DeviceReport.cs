using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using GpuGlmm.Backends;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Devices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Tables;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace GpuGlmm;

/// <summary>One device, or a kind of which there is none.</summary>
public sealed record DeviceInfo
{
    internal DeviceInfo(string id, string description, string? unusable) => (Id, Description, Unusable) = (id, description, unusable);

    /// <summary>The value of <see cref="FitOptions.Device"/> that names it.</summary>
    public string Id { get; }

    /// <summary>Its model, size and driver.</summary>
    public string Description { get; }

    /// <summary>Why it cannot be used, or null if it can.</summary>
    public string? Unusable { get; }
}

/// <summary>The devices of this machine, and whether they compute what the CPU does.</summary>
public sealed class DeviceReport
{
    private readonly string checks;

    private DeviceReport(IReadOnlyList<DeviceInfo> devices, string checks, bool passed) =>
        (Devices, this.checks, Passed) = (devices, checks, passed);

    /// <summary>What was found, usable or not.</summary>
    public IReadOnlyList<DeviceInfo> Devices { get; }

    /// <summary>Whether every device that was checked agrees with the CPU.</summary>
    public bool Passed { get; }

    /// <summary>Lists the devices without starting any.</summary>
    public static DeviceReport List()
    {
        int bits = VectorDriver.Width * sizeof(double) * 8;
        List<DeviceInfo> devices = [new(CpuBackend.Name, $"{Environment.ProcessorCount} threads, {bits}-bit vectors", null)];
        foreach (string kind in (string[])[DeviceCatalog.Cuda, DeviceCatalog.OpenCL, DeviceCatalog.Emulator])
        {
            devices.AddRange(DeviceCatalog.Of(kind).Select(device => new DeviceInfo(device.Id, Describe(device), device.Unusable)));
            if (DeviceCatalog.Of(kind).Count == 0)
                devices.Add(new DeviceInfo(kind, "none", DeviceCatalog.WhyNone(kind)));
        }

        return new DeviceReport(devices, "", passed: true);
    }

    /// <summary>
    /// Lists the devices, and compares their results and speed with the CPU's. The first time, that compiles some hundreds of kernels.
    /// </summary>
    /// <param name="devices">
    /// The devices to check, as in <see cref="FitOptions.Device"/>. If null, every usable CUDA and OpenCL device.
    /// </param>
    /// <param name="progress">Told what is being checked.</param>
    /// <param name="cancellation">Stops the check.</param>
    /// <exception cref="GlmmException">A device that was named is missing.</exception>
    public static DeviceReport Check(
        string? devices = null, IProgress<string>? progress = null, CancellationToken cancellation = default) =>
        Check(devices, [], TextWriter.Null, progress, cancellation);

    /// <summary>Writes every kernel to a folder, as PTX for NVIDIA's cards and as OpenCL C. It needs no card, driver or toolkit.</summary>
    /// <param name="folder">The folder, which is made if need be. Files in it that have the kernels' names are replaced.</param>
    /// <param name="progress">Told of each kernel.</param>
    /// <param name="cancellation">Stops the writing.</param>
    /// <returns>The number of kernels.</returns>
    /// <exception cref="GlmmException">The folder cannot be written to.</exception>
    public static int DumpKernels(string folder, IProgress<string>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(folder);
        try
        {
            return folder.Trim().Length > 0
                ? KernelSources.Write(folder, KernelCatalog.AllEntries, progress, cancellation)
                : throw new GlmmException("The folder for the kernels has no name.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new GlmmException($"The kernels cannot be written to {SafeText.Quote(folder)}: {error.Message}", error);
        }
    }

    /// <summary>The report as text.</summary>
    public override string ToString()
    {
        var text = new StringBuilder();
        text.AppendLine(CultureInfo.InvariantCulture, $"GpuGlmm {typeof(DeviceReport).Assembly.GetName().Version!.ToString(3)}, "
            + $"{RuntimeInformation.FrameworkDescription}, {RuntimeInformation.OSDescription}, {RuntimeInformation.ProcessArchitecture}");
        text.AppendLine();
        foreach (DeviceInfo device in Devices)
        {
            text.AppendLine(CultureInfo.InvariantCulture, $"{device.Id,-11}{SafeText.Terminal(device.Description)}");
            if (device.Unusable is not null)
                text.AppendLine(CultureInfo.InvariantCulture, $"{"",-11}unusable: {device.Unusable}");
        }

        return text.Append(checks).ToString();
    }

    /// <summary>Checks some families, and writes the report to <paramref name="live"/> line by line as it is made.</summary>
    internal static DeviceReport Check(
        string? devices, string[] families, TextWriter live, IProgress<string>? progress, CancellationToken cancellation)
    {
        DeviceName[] names = DeviceName.ParseList(devices);
        GpuDevice[] chosen = names is [{ Kind: DeviceName.Auto }]
            ? [.. DeviceCatalog.Of(DeviceCatalog.Cuda).Concat(DeviceCatalog.Of(DeviceCatalog.OpenCL))
                .Where(device => device.Unusable is null)]
            : [.. names.Where(name => name.Kind != CpuBackend.Name).Select(name => name.Find()).Distinct()];
        var check = new DeviceCheck(Named(families), progress, cancellation)
        {
            Fits = device => TimedFits.On(device, cancellation),
            Live = live,
        };
        DeviceReport list = List();
        live.Write(list.ToString());
        check.Run(chosen);
        return new DeviceReport(list.Devices, check.Text, check.Passed);
    }

    /// <summary>Puts some families' PTX into the user's cache, and returns the number of kernels.</summary>
    internal static int Precompile(string[] families, IProgress<string>? progress, CancellationToken cancellation)
    {
        System.Reflection.MethodInfo[] entries = [.. KernelCatalog.AllOf(Named(families))];
        new PtxLibrary(BuildCache.OfUser).Fill(entries, progress, cancellation);
        return entries.Length;
    }

    /// <summary>The families of these names, each with all its links; or all families, if none is named.</summary>
    private static IReadOnlyList<FamilyModel> Named(string[] names)
    {
        string[] known = Array.ConvertAll(names, name => Family.Parse(name).Model.Name);
        return names.Length == 0 ? FamilyRegistry.All : [.. FamilyRegistry.All.Where(family => known.Contains(family.Name))];
    }

    private static string Describe(GpuDevice device)
    {
        double memory = device.Description.MemorySize / (double)(1 << 30);
        string size =
            FormattableString.Invariant($"{device.Name}, {memory:0.0} GiB, {device.Description.NumMultiprocessors} compute units");
        return device.Description switch
        {
            CudaDevice cuda => $"{size}, {cuda.Architecture}, CUDA {cuda.DriverVersion}",
            CLDevice openCL => $"{size}, {(device.IsGpu ? "" : "not a GPU, ")}{openCL.PlatformName}, {openCL.DeviceVersion}",
            _ => device.Name,
        };
    }
}
