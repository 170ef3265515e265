using GpuGlmm.Backends.Gpu;
using GpuGlmm.Formulas;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Devices;

/// <summary>
/// Starts the devices and loads their kernels on another thread while the data are read. It is disposed of when the reading ends.
/// Whatever goes wrong here goes wrong again when the fit opens the device, and is reported there.
/// </summary>
internal sealed class EarlyStart : IDisposable
{
    /// <summary>Under <c>auto</c>, data that take this long to read are large enough for a GPU to be tried.</summary>
    private static readonly TimeSpan LongRead = TimeSpan.FromSeconds(1);

    private Timer? timer;

    public static EarlyStart Begin(Formula formula, FamilyModel family, FitOptions options)
    {
        var start = new EarlyStart();
        DeviceName[] names = DeviceName.ParseList(options.Device);
        bool auto = names is [{ Kind: DeviceName.Auto }];

        // Under a bound on memory, the room for the data is measured while they are read, and a compiler at work would falsify it.
        if (options.Memory is null && (auto ? !family.IsLinear : Array.Exists(names, IsCard)))
            start.timer = new Timer(_ => Prepare(), null, auto ? LongRead : TimeSpan.Zero, Timeout.InfiniteTimeSpan);
        return start;

        void Prepare()
        {
            bool slopes = formula.Groupings.Any(grouping => grouping.Blocks.Any(block => block.Effects.Terms.Length > 0));
            if (!auto || Drivers.MayHaveGpu)
                Load(auto ? null : names, new FitKernels(family, !slopes, options.Weights is null), options);
        }
    }

    public void Dispose() => timer?.Dispose();

    private static bool IsCard(DeviceName name) => name.Kind is DeviceCatalog.Cuda or DeviceCatalog.OpenCL;

    private static void Load(DeviceName[]? names, FitKernels kernels, FitOptions options)
    {
        try
        {
            IEnumerable<GpuDevice> devices =
                names?.Where(IsCard).Select(name => name.Find(options.RankOnHost ?? 0)) ?? AutoDevices.Candidates(options);
            foreach (GpuDevice device in devices)
                kernels.Load(device, options.ThreadCount);
        }
        catch (Exception error) when (error is DeviceFailure or GlmmException)
        {
        }
    }
}
