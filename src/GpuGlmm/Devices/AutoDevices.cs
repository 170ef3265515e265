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
    /// <summary>What a card costs a fit even when it is ready: its trial, its allocations, and some two thousand launches.</summary>
    private const double LeastCardSeconds = 0.25;

    /// <summary>The bytes a second at which one thread was measured to send rows to an H200.</summary>
    private const double UploadRate = 6e9;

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

    /// <summary>Whether the CPU would take longer than a card needs to start and to get the rows. The cheap questions come first.</summary>
    /// <param name="work">The size of the job.</param>
    /// <param name="family">The family. A linear model reads its rows only twice, and never repays.</param>
    /// <param name="options">The options.</param>
    /// <param name="startSeconds">What is left of a card's start; infinite if there is none.</param>
    /// <param name="cpuThroughput">Measures the CPU's rows × nodes a second.</param>
    public static bool Repays(WorkSize work, FamilyModel family, FitOptions options, Func<double> startSeconds, Func<double> cpuThroughput)
    {
        double slowSeconds = SearchSeconds(work, options, SlowThroughput * options.ThreadCount / family.TermCost);
        double cardSeconds = LeastCardSeconds + UploadSeconds(work);
        if (family.IsLinear || slowSeconds <= cardSeconds)
            return false;
        cardSeconds += startSeconds();
        return slowSeconds > cardSeconds && SearchSeconds(work, options, cpuThroughput()) > cardSeconds;
    }

    /// <summary>The CUDA devices, or failing those the OpenCL GPUs, among which an NVIDIA card would appear again.</summary>
    public static GpuDevice[] Candidates(FitOptions options)
    {
        static GpuDevice[] Usable(string kind) => [.. DeviceCatalog.Of(kind).Where(device => device.IsGpu && device.Unusable is null)];
        GpuDevice[] candidates = Usable(DeviceCatalog.Cuda) is { Length: > 0 } cuda ? cuda : Usable(DeviceCatalog.OpenCL);
        return options.RankOnHost is { } rank && candidates.Length > 0 ? [candidates[rank % candidates.Length]] : candidates;
    }

    /// <summary>Tries the <see cref="Candidates"/>, if the job repays that.</summary>
    public static IReadOnlyList<GpuDevice> Choose(WorkSize work, DeviceTrial trial, FitOptions options, List<FitWarning> warnings)
    {
        double StartSeconds() => Drivers.MayHaveGpu ? trial.Kernels.SecondsToStart : double.PositiveInfinity;
        if (!Repays(work, trial.Kernels.Family, options, StartSeconds, trial.CpuEstimate))
            return [];
        if (Drivers.CudaStartError() is not (0 or Drivers.NoDevice))
            warnings.Add(new FitWarning("device", $"No CUDA device could be tried: {DeviceCatalog.WhyNone(DeviceCatalog.Cuda)}."));

        double cpuSeconds = SearchSeconds(work, options, trial.CpuEstimate());
        double CardSeconds(GpuDevice card) => UploadSeconds(work) + cpuSeconds / trial.Speed(card, options.Precision == Precision.Mixed);
        return Choose(Candidates(options), trial.Fault, card => cpuSeconds / CardSeconds(card), warnings);
    }

    /// <param name="candidates">The devices to try.</param>
    /// <param name="fault">What is wrong with a device's results, or null.</param>
    /// <param name="speed">How many times faster than the CPU a device would finish the fit.</param>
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

    private static double SearchSeconds(WorkSize work, FitOptions options, double throughput) =>
        PassesOfFit * Terms(work, options) / throughput;

    private static double UploadSeconds(WorkSize work) => (double)work.Rows * work.Planes * sizeof(double) / UploadRate;
}
