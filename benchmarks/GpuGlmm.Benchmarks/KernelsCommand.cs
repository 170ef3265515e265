using System.CommandLine;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Quadrature;
using Workload = GpuGlmm.Benchmarks.Timing.Workload;

namespace GpuGlmm.Benchmarks;

/// <summary><c>kernels</c>: the passes over rows and nodes on one core, beside that core's arithmetic limit.</summary>
internal sealed class KernelsCommand : Command
{
    public KernelsCommand() : base("kernels", "Time the hot loops with BenchmarkDotNet.") => SetAction(_ =>
    {
        IConfig config = DefaultConfig.Instance
            .AddJob(Job.ShortRun.WithToolchain(InProcessEmitToolchain.Instance))
            .WithArtifactsPath(Path.Combine("artifacts", "benchmarks", "kernels"));
        var reports = BenchmarkRunner.Run([typeof(ArithmeticLimit), typeof(GridPasses)], config).SelectMany(run => run.Reports).ToList();
        double limit = reports[0].ResultStatistics!.Mean;
        Console.WriteLine($"\nOne multiply-add takes {limit:F4} ns at the limit.\n");
        Console.WriteLine("| workload | pass | ns per row and node | in multiply-adds |\n|---|---|---|---|");
        foreach (var report in reports.Skip(1))
        {
            string name = (string)report.BenchmarkCase.Parameters[nameof(GridPasses.Name)];
            double each = report.ResultStatistics!.Mean / GridPasses.Terms[name];
            Console.WriteLine($"| {name} | {report.BenchmarkCase.Descriptor.WorkloadMethod.Name} | {each:F4} | {each / limit:F1} |");
        }
    });
}

/// <summary>Independent fused multiply-adds in registers, timed per number.</summary>
public class ArithmeticLimit
{
    private const int Numbers = 1 << 20, Chains = 10;

    private readonly double factor = 1 - 1e-9;

    [Benchmark(OperationsPerInvoke = Numbers * Chains)]
    public double MultiplyAdd() => Vector512.IsHardwareAccelerated ? Run<WideLane>(factor) : Run<NativeLane>(factor);

    [MethodImpl(Hot.Loop)]
    private static double Run<T>(double factor) where T : struct, ILane<T>, IVectorLane<T>
    {
        T x = factor, a = 1, b = 2, c = 3, d = 4, e = 5, f = 6, g = 7, h = 8, i = 9, j = 10;
        for (int n = 0; n < Numbers; n += T.Width)
        {
            (a, b, c, d, e) = (T.Fma(x, x, a), T.Fma(x, x, b), T.Fma(x, x, c), T.Fma(x, x, d), T.Fma(x, x, e));
            (f, g, h, i, j) = (T.Fma(x, x, f), T.Fma(x, x, g), T.Fma(x, x, h), T.Fma(x, x, i), T.Fma(x, x, j));
        }

        return T.Sum(a + b + c + d + e + f + g + h + i + j);
    }
}

/// <summary>One batch of a workload at its stated points, in the cache as it is during a fit.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "BenchmarkDotNet calls Release.")]
public class GridPasses
{
    private readonly CpuWorkspace device = new();
    private FitProblem problem = null!;
    private Batch batch = null!;
    private ModelPoint point = null!;
    private BatchContext context = null!;
    private BatchCache[] modes = [];

    /// <summary>Rows × nodes of each workload's batch.</summary>
    public static Dictionary<string, double> Terms { get; } = [];

    [Params("large", "slopes", "panel", "counts")]
    public string Name { get; set; } = "";

    [GlobalSetup]
    public void Prepare()
    {
        Workload workload = Workload.Named(Name);
        workload = workload.Scaled(Name == "slopes" ? 0.02 : Name == "panel" ? 0.016 : 0.004);
        var family = workload.Family.Model;
        Table table = new Simulator(workload.Formula, workload.Family, workload.Data).ToTable();
        var design = ModelDesign.Build(workload.Formula, table, new DesignOptions(family.Response, family.Name));
        MemoryBatchStore store =
            new BatchPlan(design.Rows, design.Spec.Shape, family, new BatchSize(8, int.MaxValue, int.MaxValue)).PackAll(1, default);
        var parameters = new ParameterMap(design.Spec, family);
        problem = FitProblem.Of(
            design.Spec, DataSize.Of(design.Rows), parameters, new FitOptions(), new Executor("cpu", store, [device], default));
        int[] points = [.. parameters.Levels.Select(_ => workload.Points!.Value)];
        point = new QuadratureObjective(problem, points, adapted: true).Point(parameters.Start(problem.Facts));
        batch = store.Acquire(0);
        Terms[Name] = design.Rows.Count * PointLimits.Nodes(parameters, points, ..);
        Evaluation();
    }

    [GlobalCleanup]
    public void Release() => problem.Executor.Dispose();

    [Benchmark]
    public void Upward() => context.Model.Kernels.Up(device, context.Planes);

    [Benchmark]
    public void Downward() => context.Model.Kernels.Down(device, context.Planes);

    /// <summary>All of a log-likelihood and gradient, from a warm mode.</summary>
    [Benchmark]
    public void Evaluation()
    {
        device.Arena.Top = default;
        context = BatchContext.Open(problem.Likelihood.Model, point, device, 0, batch);
        modes = modes.Length > 0 ? modes : Array.ConvertAll(context.Units, _ => new BatchCache());
        JointMode mode = JointMode.Find(context, modes)!;
        mode.Keep(context, modes);
        _ = BatchGradient.Of(context, mode, UpwardDownward.Upward(context, mode));
    }
}
