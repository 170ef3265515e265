using GpuGlmm.Backends;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Devices;

/// <summary>
/// <c>--device auto</c>. A short trial on the CPU predicts the length of the fit. If that would repay the start of a GPU, each one is
/// checked and timed on the same trial, and those that are right and faster are taken.
/// </summary>
internal static class AutoDevices
{
    /// <summary>
    /// What it costs to start a card for the first time: a second for ILGPU to compile a fit's twenty kernels, and 0.2 s for NVIDIA's
    /// assembler to take each of them further, two or more at a time.
    /// </summary>
    private const double StartSeconds = 3;

    /// <summary>A fit makes some 45 passes, most of them under a cheap rule. They cost about this many under the last rule.</summary>
    private const double PassesOfFit = 30;

    /// <summary>
    /// The terms of a logit model that an old core gets through in a second. A job that is short even at this rate is not worth a trial.
    /// </summary>
    private const double SlowThroughput = 4e8;

    /// <summary>The work per row that does not depend on the nodes, counted in nodes.</summary>
    private const double RowOverhead = 30;

    /// <summary>The points at which a fit that chooses its own typically ends.</summary>
    private const int UsualPoints = 5;

    /// <summary>The work of one pass, in rows × nodes.</summary>
    public static double Terms(WorkSize work, FitOptions options) =>
        work.Rows * (Math.Min(Math.Pow(options.Points ?? UsualPoints, work.Dimensions), 1e4) + RowOverhead);

    /// <summary>Whether the CPU would take long enough for a GPU to repay its start-up. A linear model reads its rows only twice.</summary>
    /// <param name="work">The size of the job.</param>
    /// <param name="family">The family.</param>
    /// <param name="options">The options.</param>
    /// <param name="cpuThroughput">Measures the CPU's rows × nodes a second.</param>
    public static bool Repays(WorkSize work, FamilyModel family, FitOptions options, Func<double> cpuThroughput) =>
        !family.IsLinear && PassesOfFit * Terms(work, options) / StartSeconds is var needed
        && needed * family.TermCost > SlowThroughput * options.ThreadCount && needed > cpuThroughput();

    /// <summary>The CUDA devices, or failing those the OpenCL GPUs, among which an NVIDIA card would appear again.</summary>
    public static GpuDevice[] Candidates(FitOptions options)
    {
        static GpuDevice[] Usable(string kind) => [.. DeviceCatalog.Of(kind).Where(device => device.IsGpu && device.Unusable is null)];
        GpuDevice[] candidates = Usable(DeviceCatalog.Cuda) is { Length: > 0 } cuda ? cuda : Usable(DeviceCatalog.OpenCL);
        return options.RankOnHost is { } rank && candidates.Length > 0 ? [candidates[rank % candidates.Length]] : candidates;
    }

    /// <summary>Tries the <see cref="Candidates"/>.</summary>
    public static IReadOnlyList<GpuDevice> Choose(DeviceTrial trial, FitOptions options, List<FitWarning> warnings)
    {
        if (Drivers.CudaStartError() is not (0 or Drivers.NoDevice))
            warnings.Add(new FitWarning("device", $"No CUDA device could be tried: {DeviceCatalog.WhyNone(DeviceCatalog.Cuda)}."));
        return Choose(Candidates(options), trial.Fault, device => trial.Speed(device, options.Precision == Precision.Mixed), warnings);
    }

    /// <param name="candidates">The devices to try.</param>
    /// <param name="fault">What is wrong with a device's results, or null.</param>
    /// <param name="speed">A device's throughput over the CPU's.</param>
    /// <param name="warnings">Told of a device that is wrong or fails.</param>
    public static IReadOnlyList<GpuDevice> Choose(
        IEnumerable<GpuDevice> candidates, Func<GpuDevice, string?> fault, Func<GpuDevice, double> speed, List<FitWarning> warnings)
    {
        var chosen = new List<GpuDevice>();
        foreach (GpuDevice device in candidates)
        {
            string? problem;
            try
            {
                if ((problem = fault(device)) is null && speed(device) > 1)
                    chosen.Add(device);
            }
            catch (DeviceFailure failure)
            {
                problem = failure.Message;
            }

            if (problem is not null)
            {
                string message = $"The device {device.Id} failed its self-check and was not used: {problem}. {DeviceTrial.Advice}";
                warnings.Add(new FitWarning("device", message));
            }
        }

        return chosen;
    }
}
