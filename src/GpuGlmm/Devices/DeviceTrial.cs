using System.Diagnostics;
using GpuGlmm.Backends;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Devices;

/// <summary>
/// Compares devices with the CPU on a <see cref="Probe"/> that needs the same kernels as the job, so none is compiled in vain.
/// </summary>
internal sealed class DeviceTrial(FamilyModel family, WorkSize job, int threads, CancellationToken cancellation)
{
    /// <summary>The largest relative differences from the CPU that pass.</summary>
    public const double Tolerance = 1e-9, SingleTolerance = 1e-4;

    public const string Advice = "'gpuglmm devices --check' makes a report to send with a bug.";

    private const int CheckRows = 1500, CheckPoints = 3;

    /// <summary>Several batches for each of a few threads, which a pass gets through in some milliseconds.</summary>
    private const int EstimateRows = 1 << 16;

    private Probe? small, large;
    private double? cpuThroughput, cpuEstimate;

    /// <summary>The rows × nodes on which to measure throughput. A job's own size is right, since a small one cannot fill a card.</summary>
    public double TimedTerms { get; init; } = double.MaxValue;

    /// <summary>The most rows on which to measure it.</summary>
    public int MostRows { get; init; } = 1 << 20;

    public FitKernels Kernels { get; } = new(family, job.InterceptsOnly, job.UnitWeights);

    private int TimedPoints => job.InterceptsOnly ? 7 : 5;

    /// <summary>What is wrong with a device's results in double precision, or null. A pass is remembered.</summary>
    public string? Fault(GpuDevice device)
    {
        try
        {
            Kernels.Load(device, threads);
            if (Kernels.HavePassedOn(device))
                return null;
            double difference = Difference(device, single: false);
            if (difference is not <= Tolerance)
                return FormattableString.Invariant($"its results differ from the CPU's by {difference:0.0e0}");
            Kernels.NotePass(device);
            return null;
        }
        catch (DeviceFailure failure)
        {
            return failure.Message;
        }
    }

    /// <inheritdoc cref="Probe.Difference"/>
    public double Difference(GpuDevice device, bool single)
    {
        small ??= new Probe(family, job.InterceptsOnly, job.UnitWeights, CheckRows, CheckPoints);
        using Executor cpu = Open(small, null, false), other = Open(small, device, single);
        return Probe.Difference(small.On(cpu)(), small.On(other)());
    }

    /// <summary>A device's throughput over the CPU's.</summary>
    public double Speed(GpuDevice device, bool single) => Throughput(device, single) / Throughput(null, false);

    /// <summary>Rows × nodes a second in whole evaluations, with the host's share. A null device is the CPU.</summary>
    public double Throughput(GpuDevice? device, bool single)
    {
        if (device is null && cpuThroughput is { } known)
            return known;
        double nodes = Math.Pow(TimedPoints, job.InterceptsOnly ? 2 : 3);
        large ??= Timed((int)Math.Min(Math.Max(TimedTerms / nodes, CheckRows), MostRows));
        double throughput = Time(large, device, single);
        cpuThroughput ??= device is null ? throughput : null;
        return throughput;
    }

    /// <summary>The CPU's throughput, from a trial that is too short to be felt.</summary>
    public double CpuEstimate() => cpuEstimate ??= Time(Timed(EstimateRows), null, false);

    private Probe Timed(int rows) => new(family, job.InterceptsOnly, job.UnitWeights, rows, TimedPoints);

    private double Time(Probe probe, GpuDevice? device, bool single)
    {
        using Executor executor = Open(probe, device, single);
        Func<Evaluation> evaluate = probe.On(executor);
        evaluate();
        double best = double.MaxValue;
        for (int repeat = 0; repeat < 2; repeat++)
        {
            long start = Stopwatch.GetTimestamp();
            evaluate();
            best = Math.Min(best, Stopwatch.GetElapsedTime(start).TotalSeconds);
        }

        return probe.RowNodes / best;
    }

    private Executor Open(Probe probe, GpuDevice? device, bool single)
    {
        if (device is null)
            return CpuBackend.Open(probe.Work, threads, cancellation);
        var team = new DeviceTeam([new DeviceSession(device, new DeviceTuning())], WithCpu: false, threads);
        MemoryBatchStore store = probe.Work.Plan(team.Size(WorkSize.Of(probe.Work))).PackAll(threads, cancellation);
        return new TeamExecutor(team, store, cancellation) { SingleRowTerms = single };
    }
}
