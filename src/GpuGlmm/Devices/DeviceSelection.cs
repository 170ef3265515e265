using System.Diagnostics;
using GpuGlmm.Backends;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Devices;

/// <summary>The devices chosen for a fit. Nothing here loads ILGPU unless a device is named or the job is large.</summary>
/// <param name="Work">The size of the job.</param>
/// <param name="Threads">Host threads.</param>
/// <param name="Team">The devices, or null for the CPU alone.</param>
internal sealed record DeviceSelection(WorkSize Work, int Threads, DeviceTeam? Team)
{
    /// <summary>The batches that the devices want.</summary>
    public BatchSize Size => Team?.Size(Work) ?? CpuBackend.Size(Work.Rows, Work.Dimensions);

    /// <summary>Packs the rows for the chosen devices. Warnings may be added for as long as the executor runs.</summary>
    public static Executor Open(Workload work, FitOptions options, List<FitWarning> warnings, CancellationToken cancellation) =>
        Choose(WorkSize.Of(work), work.Family, options, warnings, cancellation).Open(work, warnings, cancellation);

    /// <summary>Finds, starts and checks the devices.</summary>
    /// <exception cref="GlmmException">A device that was named is missing or fails its check.</exception>
    public static DeviceSelection Choose(
        WorkSize work, FamilyModel family, FitOptions options, List<FitWarning> warnings, CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp();
        DeviceName[] names = DeviceName.ParseList(options.Device);
        var trial = new DeviceTrial(family, work, options.ThreadCount, cancellation) { TimedTerms = AutoDevices.Terms(work, options) };
        IReadOnlyList<GpuDevice> devices = names is [{ Kind: DeviceName.Auto }]
            ? AutoDevices.Choose(work, trial, options, warnings)
            : Named(names, trial, options.RankOnHost);
        try
        {
            DeviceSession[] sessions = [.. devices.Select(device => new DeviceSession(device, options.DeviceTuning))];
            bool withCpu = Array.Exists(names, name => name.Kind == CpuBackend.Name);
            options.DeviceTuning.Traffic.StartTime += Stopwatch.GetElapsedTime(start);
            return new(work, options.ThreadCount, sessions.Length > 0 ? new DeviceTeam(sessions, withCpu, options.ThreadCount) : null);
        }
        catch (DeviceFailure failure)
        {
            throw DoesNotStart(failure);
        }
    }

    /// <summary>Packs rows that stay in memory, from which they can be packed again.</summary>
    public Executor Open(Workload work, List<FitWarning> warnings, CancellationToken cancellation) =>
        Open(size => work.Plan(size).PackAll(Threads, cancellation), warnings, cancellation);

    /// <summary>Makes the executor, which owns the store.</summary>
    /// <param name="pack">
    /// Makes a store of batches of the given size. If a device fails it is called again, after the last store is disposed.
    /// </param>
    /// <param name="warnings">Told if a device fails.</param>
    /// <param name="cancellation">Stops a sum between batches.</param>
    public Executor Open(Func<BatchSize, IBatchStore> pack, List<FitWarning> warnings, CancellationToken cancellation) => Team is null
        ? CpuBackend.Open(pack(Size), Threads, cancellation)
        : new RecoveringExecutor(Team, Work, pack, warnings, cancellation);

    private static GlmmException DoesNotStart(DeviceFailure failure) =>
        new($"The device {failure.Device} does not start: {failure.Message}.", failure);

    private static List<GpuDevice> Named(DeviceName[] names, DeviceTrial trial, int? rankOnHost)
    {
        var devices = new List<GpuDevice>();
        foreach (DeviceName name in names.Where(name => name.Kind != CpuBackend.Name))
        {
            GpuDevice device = name.Find(rankOnHost ?? 0);
            if (devices.Contains(device))
                throw new GlmmException($"The device {device.Id} is named twice.");
            devices.Add(device);
        }

        foreach (GpuDevice device in devices.Where(device => !device.IsEmulator))
        {
            try
            {
                device.Start();
            }
            catch (DeviceFailure failure)
            {
                throw DoesNotStart(failure);
            }

            if (trial.Fault(device) is { } fault)
                throw new GlmmException($"The device {device.Id} failed its self-check: {fault}. {DeviceTrial.Advice}");
        }

        return devices;
    }
}
