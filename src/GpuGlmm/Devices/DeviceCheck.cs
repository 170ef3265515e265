using System.Text;
using GpuGlmm.Backends;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Devices;

/// <summary>One model, fitted on a device and on the CPU.</summary>
/// <param name="Label">Its name and size.</param>
/// <param name="Full">The device's time in double precision.</param>
/// <param name="Mixed">Its time in mixed precision.</param>
/// <param name="Cpu">The CPU's time.</param>
/// <param name="Traffic">What the fit in double precision asked of the device.</param>
/// <param name="Difference">The relative difference of its log-likelihood from the CPU's.</param>
/// <param name="Failure">The warning, if the device failed during a fit.</param>
internal sealed record TimedFit(
    string Label, TimeSpan Full, TimeSpan Mixed, TimeSpan Cpu, DeviceTraffic Traffic, double Difference, string? Failure);

/// <summary>
/// The tables of <c>gpuglmm devices --check</c>: every family with and without slopes, the first one's throughput, and whole fits.
/// </summary>
internal sealed class DeviceCheck(IReadOnlyList<FamilyModel> families, IProgress<string>? progress, CancellationToken cancellation)
{
    private readonly StringBuilder text = new();

    /// <summary>Fits some models on a device.</summary>
    public Func<GpuDevice, IEnumerable<TimedFit>> Fits { get; init; } = _ => [];

    /// <summary>Gets each line of the tables as soon as it is known.</summary>
    public TextWriter Live { get; init; } = TextWriter.Null;

    public string Text => text.ToString();

    public bool Passed { get; private set; } = true;

    public void Run(IReadOnlyList<GpuDevice> devices)
    {
        if (devices.Count == 0)
            Line($"\nThere is no device to check but the CPU.");
        foreach (GpuDevice device in devices)
        {
            try
            {
                Compare(device);
                Time(device);
                TimeFits(device);
            }
            catch (Exception failure) when (failure is DeviceFailure or GlmmException)
            {
                Passed = false;
                Line($"  FAILED: {SafeText.Terminal(failure.Message)}");
            }
        }

        if (devices.Count > 0)
            Line($"\n{(Passed ? "Every device checked agrees with the CPU." : "A device FAILED. Please send this report with a bug.")}");
    }

    private void Compare(GpuDevice device)
    {
        Line($"\n{device.Id}: relative difference from cpu in log-likelihood and gradient");
        Line($"  {"",-32}{"double",10}{"mixed",10}");
        Line($"  {"limit",-32}{DeviceTrial.Tolerance,10:0.0e0}{DeviceTrial.SingleTolerance,10:0.0e0}");
        (FamilyModel Family, bool InterceptsOnly)[] models = [.. families.SelectMany(family => new[] { (family, true), (family, false) })];
        var differences = new (double Full, double Mixed)?[models.Length];
        int begun = -1, printed = 0;

        // Nearly all the time goes to making each model's kernels, so a thread takes a model. They take them in the order of the lines.
        Workers.For(models.Length, device.LoadingThreads(Environment.ProcessorCount), _ =>
        {
            int index = Interlocked.Increment(ref begun);
            (FamilyModel family, bool interceptsOnly) = models[index];
            DeviceTrial trial = Trial(device, family, interceptsOnly);
            (double, double) found = (trial.Difference(device, single: false), trial.Difference(device, single: true));
            lock (differences)
            {
                differences[index] = found;
                for (; printed < models.Length && differences[printed] is var (full, mixed); printed++)
                    Judge(device, Label(models[printed].Family, models[printed].InterceptsOnly), full, mixed);
            }
        });
    }

    private void Judge(GpuDevice device, string label, double full, double mixed)
    {
        progress?.Report($"{device.Id}: {label}");
        bool agrees = full <= DeviceTrial.Tolerance && mixed <= DeviceTrial.SingleTolerance;
        Passed &= agrees;
        Line($"  {label,-32}{full,10:0.0e0}{mixed,10:0.0e0}{(agrees ? "" : "  FAILED")}");
    }

    private void Time(GpuDevice device)
    {
        progress?.Report($"{device.Id}: throughput");
        Line($"\n{device.Id}: million rows x nodes a second, for log-likelihood and gradient");
        Line($"  {"",-32}{"double",10}{"mixed",10}{"cpu",10}");
        foreach (bool interceptsOnly in (bool[])[true, false])
        {
            DeviceTrial trial = Trial(device, families[0], interceptsOnly);
            double full = trial.Throughput(device, false) / 1e6, mixed = trial.Throughput(device, true) / 1e6;
            Line($"  {Label(families[0], interceptsOnly),-32}{full,10:0.0}{mixed,10:0.0}{trial.Throughput(null, false) / 1e6,10:0.0}");
        }
    }

    private void TimeFits(GpuDevice device)
    {
        progress?.Report($"{device.Id}: whole fits");
        Line($"\n{device.Id}: seconds for a whole fit of binary data, with its standard errors");
        Line($"  {"",-32}{"double",10}{"mixed",10}{"cpu",10}{"launches",10}{"waits",10}{"difference",12}");
        foreach ((string label, TimeSpan full, TimeSpan mixed, TimeSpan cpu, var traffic, double difference,
            string? failure) in Fits(device))
        {
            bool agrees = failure is null && difference <= DeviceTrial.Tolerance;
            Passed &= agrees;
            FormattableString times = $"{full.TotalSeconds,10:0.00}{mixed.TotalSeconds,10:0.00}{cpu.TotalSeconds,10:0.00}";
            string verdict = agrees ? "" : $"  FAILED {SafeText.Terminal(failure ?? "")}";
            Line($"  {label,-32}{times}{traffic.Launches,10}{traffic.Waits,10}{difference,12:0.0e0}{verdict}");
        }
    }

    private static string Label(FamilyModel family, bool interceptsOnly) =>
        $"{family.Name} {family.Link}, {(interceptsOnly ? "intercepts" : "slopes")}";

    private DeviceTrial Trial(GpuDevice device, FamilyModel family, bool interceptsOnly) =>
        new(family, new WorkSize(0, 0, 0, interceptsOnly, UnitWeights: true), Environment.ProcessorCount, cancellation)
        {
            MostRows = device.IsGpu ? 1 << 22 : device.IsEmulator ? 1 << 11 : 1 << 17,
        };

    private void Line(FormattableString line)
    {
        string written = FormattableString.Invariant(line) + '\n';
        text.Append(written);
        Live.Write(written);
        Live.Flush();
    }
}
