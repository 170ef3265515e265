using System.Reflection;
using System.Runtime.Loader;
using GpuGlmm.Backends;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Devices;
using GpuGlmm.Tests.Support;
using ILGPU.Runtime;
using ILGPU.Runtime.CPU;
using ILGPU.Runtime.OpenCL;
using View = ILGPU.ArrayView<double>;

namespace GpuGlmm.Tests.Devices;

[Collection(nameof(Emulator))]
public class SelectionTests
{
    private static readonly WorkSize Job = new(1_000_000, 5, 2, InterceptsOnly: true, UnitWeights: true);

    [Theory]
    [InlineData("cuda:99", "There is no")]
    [InlineData("cpu,opencl:99", "There is no")]
    [InlineData("cudo", "cuda'?")]
    [InlineData("cuda:-1", "There is no device 'cuda:-1'")]
    [InlineData("cpu:0", "There is no device 'cpu:0'")]
    [InlineData("cpu,", "There is no device ''")]
    [InlineData("auto,cpu", "cannot be listed")]
    [InlineData("ilgpu-cpu,ilgpu-cpu", "named twice")]
    public void A_device_that_was_named_and_is_missing_is_an_error(string device, string message)
    {
        ToolRun run = ToolRun.Of("fit", Repository.Data("abortion.csv"), "yes ~ (1 | district)", "--family", "poisson", "--device", device);
        Assert.Equal((2, ""), (run.Exit, run.Out));
        Assert.Contains(message, run.Error);
    }

    [Theory]
    [InlineData("auto", false)]
    [InlineData("ilgpu-cpu", true)]
    public void A_small_fit_loads_ilgpu_only_if_asked_to(string device, bool loads)
    {
        var fresh = new FreshContext();
        Action<string, string> fit = FitSmall;
        MethodInfo copy = fresh.LoadFromAssemblyName(typeof(SelectionTests).Assembly.GetName())
            .ManifestModule.ResolveMethod(fit.Method.MetadataToken) as MethodInfo;
        copy.Invoke(null, [Repository.Data("abortion.csv"), device]);
        Assert.Equal(loads, fresh.Asked.Contains("ILGPU"));
    }

    [Fact]
    public void Auto_looks_for_a_gpu_only_when_the_job_is_long()
    {
        var options = new FitOptions { Points = 7, Threads = 1 };
        static double Fast() => 4e9;
        static double Untried() => throw new InvalidOperationException("No trial is worth its time here.");
        bool Repays(WorkSize job, double start, Func<double> throughput) =>
            AutoDevices.Repays(job, Family.Binomial().Model, options, () => start, throughput);
        const double FirstStart = 5;
        Assert.False(Repays(Job, FirstStart, Fast));
        Assert.True(Repays(Job, FirstStart, () => Fast() / 20));
        Assert.True(Repays(Job with { Rows = 20_000_000 }, FirstStart, Fast));
        Assert.True(Repays(Job with { Dimensions = 5 }, FirstStart, Fast));
        Assert.False(Repays(Job with { Rows = 20_000_000 }, double.PositiveInfinity, Untried));
        Assert.False(AutoDevices.Repays(Job with { Rows = 10_000 }, Family.Binomial().Model, options, Untried, Untried));
        Assert.False(AutoDevices.Repays(Job with { Rows = 200_000_000 }, Family.Gaussian().Model, options, Untried, Untried));

        // A start that has been paid for is no reason to stay on the CPU.
        Assert.False(Repays(Job with { Rows = 3_000_000 }, FirstStart, Fast));
        Assert.True(Repays(Job with { Rows = 3_000_000 }, 0, Fast));
    }

    [Fact]
    public void Auto_takes_the_devices_that_are_right_and_faster()
    {
        var trial = new DeviceTrial(Family.Binomial().Model, Job, 1, default);
        GpuDevice slow = new("slow", new CPUDevice(2, 1, 1)), wrong = new Faulty("wrong", false), broken = new Faulty("broken", true);
        List<FitWarning> warnings = [];
        Assert.Equal([Emulator.Device],
            AutoDevices.Choose([slow, wrong, broken, Emulator.Device], trial.Fault, device => device == slow ? 0.5 : 3, warnings));
        Assert.Collection(
            warnings,
            warning => Assert.Contains("wrong failed its self-check and was not used: its results differ", warning.Message),
            warning => Assert.Contains("broken failed its self-check and was not used: CL_INVALID_KERNEL", warning.Message));
    }

    [Fact]
    public void The_list_gives_every_kind_and_a_reason_for_what_is_unusable()
    {
        ToolRun run = ToolRun.Of("devices");
        Assert.Equal(0, run.Exit);
        Assert.All(["\ncpu ", "\ncuda", "\nopencl", "\nilgpu-cpu "], kind => Assert.Contains(kind, run.Out));
        Assert.All(DeviceReport.List().Devices.Where(device => device.Description == "none"), device =>
            Assert.Contains($"unusable: {device.Unusable}", run.Out));
    }

    [SkippableFact]
    public void A_device_without_doubles_is_unusable()
    {
        var real = (CLDevice)Pocl.First.Description;
        var copy = new CLDevice(real.PlatformId, real.DeviceId);
        typeof(CLCapabilityContext).GetProperty(nameof(CLCapabilityContext.Float64)).SetValue(copy.Capabilities, false);
        Assert.Contains("no double precision", new GpuDevice("opencl:0", copy).Unusable);
    }

    [Fact]
    [Trait("Category", Agreement.Exhaustive)]
    public void The_check_passes_a_good_device_and_fails_a_bad_one()
    {
        using var live = new StringWriter();
        DeviceReport report = DeviceReport.Check("ilgpu-cpu", ["negbin"], live, null, default);
        Assert.Equal(report.ToString(), live.ToString());
        Assert.True(report.Passed, report.ToString());
        Assert.Matches(
            @"(?s)negbin log, slopes +\d\.\de-?\d+ +\d\.\de-\d+\n.*a second.*negbin log, slopes( +\d+\.\d){3}\n", report.ToString());
        Assert.Matches(@"(?s)whole fit.*slopes, [\d,]+ rows( +\d+\.\d\d){3}( +[1-9]\d+){2} +\d\.\de-?\d+\n", report.ToString());

        var check = new DeviceCheck([Family.Poisson().Model], null, default);
        check.Run([new Faulty("wrong", false), new Faulty("broken", true)]);
        Assert.False(check.Passed);
        Assert.Matches(@"(?s)wrong: .*intercepts [^\n]*FAILED\n.*broken: .*FAILED: CL_INVALID_KERNEL", check.Text);
    }

    private static void FitSmall(string path, string device) =>
        Glmm.Fit("yes ~ (1 | district)", Table.Read(path), Family.Poisson(), new FitOptions { Device = device, Points = 1 });

    /// <summary>Loads its own copy of the project's assemblies, and notes what they ask for.</summary>
    private sealed class FreshContext : AssemblyLoadContext
    {
        public System.Collections.Concurrent.ConcurrentBag<string> Asked { get; } = [];

        protected override Assembly Load(AssemblyName name)
        {
            Asked.Add(name.Name);
            return name.Name.StartsWith("GpuGlmm", StringComparison.Ordinal) || name.Name == "ILGPU"
                ? LoadFromAssemblyPath(Path.Combine(AppContext.BaseDirectory, $"{name.Name}.dll"))
                : null;
        }
    }

    /// <summary>A device that refuses every launch, or whose totals are slightly off.</summary>
    private sealed class Faulty(string id, bool refuses) : GpuDevice(id, new CPUDevice(2, 1, 1))
    {
        public override void Launch<T>(
            AcceleratorStream stream, Action<View, View, T> kernel, long groups, View first, View work, T arguments)
        {
            if (refuses)
                throw new CLException(CLError.CL_INVALID_KERNEL);
            Emulator.Device.Launch(Emulator.Device.Accelerator.DefaultStream, kernel, groups, first, work, arguments);
            if (arguments is GpuGlmm.Kernels.Device.TotalLaunch total)
                total.Results[0] *= 1 + 1e-6;
        }
    }
}
