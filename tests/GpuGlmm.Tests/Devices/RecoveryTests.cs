using GpuGlmm.Backends;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Tests.Support;
using ILGPU.Runtime.CPU;
using ILGPU.Runtime.OpenCL;

namespace GpuGlmm.Tests.Devices;

/// <summary>Whole fits on ILGPU's emulator, with and without things going wrong.</summary>
[Collection(nameof(Emulator))]
public class RecoveryTests
{
    private const string Formula = "y ~ x + (1 | g)";

    private static readonly Table Data = WorkspaceTests.Units([.. Enumerable.Repeat(20, 100)]);
    private static readonly GlmmFit OnCpu = Fit(new(), "cpu");

    [Fact]
    public void Mixed_precision_finishes_in_double()
    {
        var log = new LaunchLog();
        Agreement.OfFits(OnCpu, Fit(new() { Traffic = log }, precision: Precision.Mixed));
        string[] kernels = [.. log.Launched.Keys.Select(key => KernelCatalog.Name(key.Kernel))];
        Assert.Contains(kernels, name =>
            name.EndsWith("SingleLane", StringComparison.Ordinal) && kernels.Contains(name.Replace("Single", "Double")));
        Assert.Equal(1, log.BatchUploads);
    }

    [Fact]
    public void Mixed_precision_gives_way_to_double_on_counts_in_the_millions()
    {
        var random = new Random(4);
        double[] g = [.. Enumerable.Range(0, 120).Select(i => (double)(i / 6))], x = Array.ConvertAll(g, _ => random.NextDouble());
        double[] y =
            [.. g.Select((unit, i) => Family.Poisson().Model.Draw(random, 15 + Math.Sin(unit) + Math.Cos(3 * unit) * x[i], [], 1))];
        Table counts = Table.FromColumns(("y", y), ("x", x), ("g", g));
        GlmmFit On(string device) =>
            Glmm.Fit("y ~ x + (x | g)", counts, Family.Poisson(), new FitOptions { Device = device, Precision = Precision.Mixed });

        GlmmFit cpu = On("cpu"), mixed = On("ilgpu-cpu");
        Agreement.OfFits(cpu, mixed);
        Assert.Equal(cpu.Quadrature.Points, mixed.Quadrature.Points);
    }

    [Fact]
    public void A_failed_allocation_shrinks_the_batches()
    {
        // One batch needs about 200 kB.
        GlmmFit fit = Fit(new() { Memory = 150_000, BatchSize = new BatchSize(8, 2000, 2000) });
        Assert.Equal("ilgpu-cpu", fit.Device);
        Agreement.OfFits(OnCpu, fit);
    }

    [Fact]
    public void A_driver_that_runs_out_of_memory_at_a_launch_shrinks_them_too()
    {
        LaunchLog log = FailingAt(100, CLError.CL_MEM_OBJECT_ALLOCATION_FAILURE);
        Agreement.OfFits(OnCpu, Fit(new() { Traffic = log }));
        Assert.Equal(1 + 2, log.BatchUploads);
    }

    [Fact]
    public void A_device_too_small_for_one_cluster_gives_way_to_the_cpu() =>
        AssertFellBack(Fit(new() { Memory = 1000 }), "too little memory");

    [Theory]
    [InlineData(1, Precision.Full)]
    [InlineData(100, Precision.Mixed)]
    public void A_device_that_fails_in_mid_fit_gives_way_to_the_cpu(int launch, Precision precision) =>
        AssertFellBack(
            Fit(new() { Traffic = FailingAt(launch, CLError.CL_DEVICE_NOT_AVAILABLE) }, precision: precision), "CL_DEVICE_NOT_AVAILABLE");

    [Fact]
    public void When_one_of_two_devices_fails_the_other_goes_on()
    {
        var log = new LaunchLog();
        log.Before = device => _ = device == "second" && log.Launches > 10 ? throw new CLException(CLError.CL_DEVICE_NOT_AVAILABLE) : 0;
        var tuning = new DeviceTuning { Traffic = log, BatchSize = new BatchSize(8, 500, 500) };
        var team = new DeviceTeam([new(Emulator.Device, tuning), new(new GpuDevice("second", new CPUDevice(2, 1, 1)), tuning)], false, 2);
        List<FitWarning> warnings = [];
        Agreement.AtAPoint(Formula, Data, Family.Binomial().Model, work =>
            new RecoveringExecutor(team, WorkSize.Of(work), size => work.Plan(size).PackAll(1, default), warnings, default));
        Assert.Contains("second failed: CL_DEVICE_NOT_AVAILABLE. The fit carried on with ilgpu-cpu", Assert.Single(warnings).Message);
    }

    [Fact]
    public void A_device_shares_the_clusters_with_the_cpu()
    {
        var log = new LaunchLog();
        GlmmFit fit = Fit(new() { Traffic = log, BatchSize = new BatchSize(8, 500, 500) }, "cpu, ilgpu-cpu");
        Assert.Equal("ilgpu-cpu,cpu", fit.Device);
        Assert.True(log.Launches > 0);
        Agreement.OfFits(OnCpu, fit);
    }

    [Fact]
    public void Cancelling_is_not_taken_for_a_failure()
    {
        using var source = new CancellationTokenSource();
        var options =
            new FitOptions { Device = "ilgpu-cpu", DeviceTuning = new() { Traffic = new LaunchLog { Before = _ => source.Cancel() } } };
        Assert.ThrowsAny<OperationCanceledException>(() => Glmm.Fit(Formula, Data, Family.Binomial(), options, null, source.Token));
    }

    private static LaunchLog FailingAt(int launch, CLError error)
    {
        int count = 0;
        return new LaunchLog { Before = device => _ = ++count == launch ? throw new CLException(error) : 0 };
    }

    private static GlmmFit Fit(DeviceTuning tuning, string device = "ilgpu-cpu", Precision precision = Precision.Full) =>
        Glmm.Fit(
            Formula, Data, Family.Binomial(), new FitOptions { Points = 3, Device = device, DeviceTuning = tuning, Precision = precision });

    private static void AssertFellBack(GlmmFit fit, string reason)
    {
        Agreement.OfFits(OnCpu, fit, "device");
        Assert.Equal("cpu", fit.Device);
        Assert.Contains(reason, fit.Warnings[^1].Message);
    }
}
