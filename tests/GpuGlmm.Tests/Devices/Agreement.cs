using System.Collections.Concurrent;
using System.Reflection;
using GpuGlmm.Backends;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Design;
using GpuGlmm.Devices;
using GpuGlmm.Estimation;
using GpuGlmm.Estimation.Linear;
using GpuGlmm.Inference;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Devices;

/// <summary>Notes which kernels ran where, and can make a launch fail.</summary>
internal sealed class LaunchLog : DeviceTraffic
{
    public ConcurrentDictionary<(string Device, MethodInfo Kernel), int> Launched { get; } = [];

    /// <summary>Called with the device before each launch.</summary>
    public Action<string> Before { get; set; }

    public IEnumerable<string> Devices => Launched.Keys.Select(key => key.Device).Distinct().Order();

    public IEnumerable<string> Missing => KernelCatalog.Entries.Except(Launched.Keys.Select(key => key.Kernel)).Select(KernelCatalog.Name);

    public override void Launch(string device, MethodInfo kernel)
    {
        Before?.Invoke(device);
        base.Launch(device, kernel);
        Launched.AddOrUpdate((device, kernel), 1, (_, count) => count + 1);
    }
}

/// <summary>Compares devices with the SIMD backend, which the other tests compare with references.</summary>
internal static class Agreement
{
    public const string Exhaustive = "Exhaustive";

    public const string Intercepts = "y ~ x + factor(c) + offset(o) + (1 | a/b)", Slopes = "y ~ x + z + (x | a:b) + (1 | a)";

    /// <summary>A cluster or two in a batch, a tile in a launch, and a node or two for a thread, in parts side by side.</summary>
    public static DeviceTuning Tiny(DeviceTraffic traffic) =>
        new() { BatchSize = new BatchSize(8, 20, 4), LaunchWork = 1, ThreadWork = 64, FullThreads = 50, Traffic = traffic };

    public static Family Public(FamilyModel family) => Family.Parse(family.Name, family.Link);

    /// <summary>An executor that does not recover, so that a device's failure fails the test.</summary>
    public static Func<Workload, Executor> On(DeviceTuning tuning, params GpuDevice[] devices) => work =>
    {
        var team = new DeviceTeam([.. devices.Select(device => new DeviceSession(device, tuning))], WithCpu: false, Threads: 2);
        return new TeamExecutor(team, work.Plan(team.Size(WorkSize.Of(work))).PackAll(1, default), default);
    };

    /// <summary>The log-likelihood and gradient in both precisions, and the information matrix.</summary>
    public static void AtAPoint(string formula, Table table, FamilyModel family, Func<Workload, Executor> open, FitOptions options = null)
    {
        using TestProblem cpu = new(formula, table, family, options), device = new(formula, table, family, options, open: open);
        double[] x = cpu.SomePoint();
        QuadratureObjective expected = cpu.Objective(3), actual = device.Objective(3);
        string label = $"{family.Name} {family.Link}: {formula}";
        InBothPrecisions(label, expected.Evaluate([x], false)[0], device.Problem.Executor, () => actual.Evaluate([x], false)[0]);
        OfMatrices(expected.FixedInformation(x), actual.FixedInformation(x));
        if (family.IsLinear)
            InBothPrecisions($"closed form: {formula}", ClosedForm(cpu.Problem, x), device.Problem.Executor, () =>
                ClosedForm(device.Problem, x));
    }

    /// <summary>A factor long enough to be read by index, and the matrices that only some fits ask for.</summary>
    public static void InAWideModel(Func<Workload, Executor> open)
    {
        const string Formula = "y ~ x * factor(w + 3 * b) + (x | a:b) + (1 | a)";
        FamilyModel family = Family.Binomial().Model;
        Table table = TestProblem.Nested(family, 4, 1, longest: 100);
        AtAPoint(Formula, table, family, open);
        using TestProblem cpu = new(Formula, table, family), device = new(Formula, table, family, open: open);
        ModelPoint point = cpu.Objective(3).Point(cpu.SomePoint());
        (Likelihood expected, Likelihood actual) = (cpu.Problem.Likelihood, device.Problem.Likelihood);
        OfMatrices(expected.ObservedInformation(point), actual.ObservedInformation(point));
        OfMatrices(expected.CompleteInformation(point), actual.CompleteInformation(point));
        OfMatrices(expected.LaplaceInformation(point), actual.EvaluateWithInformation(point).Laplace);
        OfMatrices(expected.ClusterScoreProducts(point), actual.ClusterScoreProducts(point));
    }

    /// <summary>Each model for zeros, over a family with a dispersion and one without, and with trials.</summary>
    public static void WithZeros(Func<Workload, Executor> open)
    {
        foreach (string name in new[] { "inflated poisson", "inflated negbin", "inflated binomial", "hurdle negbin", "hurdle gamma" })
        {
            var model = new Families.ZeroModel(name);
            string terms = model.Family.Name == "negbin" ? "(x | a:b) + (1 | a)" : "(1 | a/b)";
            AtAPoint($"{model.Response} ~ x + {terms}", model.Nested(), model.Family.Model, open, model.Options);
            OfMeans($"{model.Response} ~ x + {terms}", model.Nested(), model.Family.Model, open, model.Options);
        }
    }

    /// <summary>
    /// Means so far above the counts that the search for the modes damps its first steps and then searches along them, in clusters
    /// large enough for their nodes to be shifted.
    /// </summary>
    public static void FarFromTheModes(Func<Workload, Executor> open)
    {
        const string Formula = "y ~ x + (1 | g) + (1 | h)";
        Table table = WorkspaceTests.Units([.. Enumerable.Repeat(2, 110)]);
        FamilyModel family = Family.Poisson().Model;
        using TestProblem cpu = new(Formula, table, family), device = new(Formula, table, family, open: open);
        double[] x = [30, .. cpu.SomePoint()[1..]];
        double difference = Probe.Difference(cpu.Objective(3).Evaluate([x], true)[0], device.Objective(3).Evaluate([x], true)[0]);
        Assert.InRange(difference, 0, 1e-9);
    }

    /// <summary>Each density's general passes against what its family chooses on the CPU, since a shortcut may leave them unused.</summary>
    public static void InGeneralPasses(FamilyModel family, bool interceptsOnly, int rows, Func<Workload, Executor> open)
    {
        InPasses(typeof(FamilyKernels<>), family, interceptsOnly, rows, open);
        if (!interceptsOnly)
            InPasses(typeof(UnfactoredPasses<>), family, interceptsOnly, rows, open);
    }

    /// <summary>The check for units whose responses never vary, which a fit makes only when an SD grows large.</summary>
    public static void OnConstantUnits(Func<Workload, Executor> open)
    {
        FamilyModel family = Family.Binomial().Model;
        using TestProblem device = new(Intercepts, TestProblem.Nested(family, 4, 1, longest: 100), family, open: open);
        Assert.False(UnitResponses.AreConstant(device.Problem));
    }

    /// <summary>The count of units with only zeros, and the anchored nodes, which only hard models ask for.</summary>
    public static void OnHardModels(Func<Workload, Executor> open)
    {
        FamilyModel family = Family.Binomial().Model;
        Table table = TestProblem.Nested(family, 4, 1, longest: 3);
        using TestProblem cpu = new(Slopes, table, family), device = new(Slopes, table, family, open: open);
        double[] x = cpu.SomePoint();
        double[] Figures(TestProblem test) =>
        [
            .. UnitResponses.EmptyShares(test.Problem),
            .. new QuadratureObjective(test.Problem, [3, 3], adapted: true).ValuesAround(x, [Dense.Scale(x, 1.01)]),
        ];
        Assert.Equal(Figures(cpu), Figures(device), (a, b) => Math.Abs(a - b) < 1e-8);
    }

    /// <summary>The sums behind margins, with their gradients, for a model at a point that is no estimate.</summary>
    public static void OfMeans(string formula, Table table, FamilyModel family, Func<Workload, Executor> open, FitOptions options = null)
    {
        using TestProblem problem = new(formula, table, family, options);
        double[] x = problem.SomePoint();
        var means = new MeanSums(family, FittedModel.Of(problem.Problem.Spec, problem.Problem.Parameters, x, Dense.Identity(x.Length)));
        ModelRows rows = problem.Problem.Spec.Apply(table, DesignParts.Predictors).Rows;
        Workload work = MeanSums.Work(rows, [.. Enumerable.Range(0, rows.Count).Select(row => row % 3 * 0.5)]);
        using Executor cpu = CpuBackend.Open(work, 1, default), device = open(work);
        OfMatrices(means.Of(cpu, rows.Offset is not null), means.Of(device, rows.Offset is not null));
    }

    /// <summary>Fits with crossed effects: by draws, which are the same on every device, and by the Laplace approximation.</summary>
    public static void WithCrossedEffects(string device, DeviceTuning tuning)
    {
        Table table = TestProblem.Nested(Family.Poisson().Model, 12, 2);
        GlmmFit On(FitOptions options) => Glmm.Fit("y ~ x + (1 | a) + (1 | c)", table, Family.Poisson(), options);
        foreach (FitOptions options in new FitOptions[] { new(), new() { Points = 1 } })
        {
            GlmmFit cpu = On(options with { Device = "cpu" }), other = On(options with { Device = device, DeviceTuning = tuning });
            Assert.Equal(device, other.Device);
            OfFits(cpu, other);
        }
    }

    /// <summary>Draws that run side by side, in copies of batches that have split units, two nested levels and a crossed slope.</summary>
    public static void WithDrawsSideBySide(string device, DeviceTuning tuning)
    {
        Table table = TestProblem.Nested(Family.Poisson().Model, 12, 2, longest: 70);
        GlmmFit On(FitOptions options) => Glmm.Fit("y ~ x + (1 | a/b) + (x || c)", table, Family.Poisson(), options with { Points = 3 });
        GlmmFit other = On(new() { Device = device, DeviceTuning = tuning with { FullThreads = 2000 } });
        Assert.Equal(device, other.Device);
        OfFits(On(new() { Device = "cpu" }), other);
    }

    private static void InPasses(Type passes, FamilyModel family, bool interceptsOnly, int rows, Func<Workload, Executor> open)
    {
        Type general = passes.MakeGenericType(family.Kernels(interceptsOnly, false).Density);
        Probe chosen = new(family, interceptsOnly, false, rows, 2);
        Probe plain = new(family, interceptsOnly, false, rows, 2, (FamilyKernels)Activator.CreateInstance(general, (object)interceptsOnly));
        using Executor cpu = CpuBackend.Open(chosen.Work, 1, default), device = open(plain.Work);
        InBothPrecisions($"{family.Name} {family.Link}: general passes", chosen.On(cpu)(), device, plain.On(device));
    }

    /// <summary>All that it takes to launch every kernel. A pass that these models do not reach needs one added here.</summary>
    public static void InEveryFamily(Action<FamilyModel, string, FitOptions> check, Func<Workload, Executor> open)
    {
        InAWideModel(open);
        FarFromTheModes(open);
        WithZeros(open);
        OnConstantUnits(open);
        OnHardModels(open);
        foreach (FamilyModel family in FamilyRegistry.All)
        {
            OfMeans(Slopes, TestProblem.Nested(family, 4, 1), family, open);
            foreach (string formula in new[] { Intercepts, Slopes })
            {
                check(family, formula, new FitOptions());
                check(family, formula, new FitOptions { Weights = "w" });
                InGeneralPasses(family, formula == Intercepts, 800, open);
            }
        }
    }

    /// <summary>Two fits reach the same maximum, to a hundredth of a standard error, with the same standard errors and warnings.</summary>
    public static void OfFits(GlmmFit expected, GlmmFit actual, params string[] moreWarnings)
    {
        Assert.True(expected.Converged && actual.Converged, $"{expected.Family}: {expected.Formula} did not converge");
        Assert.Equal(
            expected.Warnings.Select(warning => warning.Code).Concat(moreWarnings), actual.Warnings.Select(warning => warning.Code));
        Assert.Equal(expected.LogLikelihood, actual.LogLikelihood, 1e-9 * Math.Abs(expected.LogLikelihood));
        foreach ((Coefficient want, Coefficient got) in Estimates(expected).Zip(Estimates(actual)))
        {
            if (want.StandardError is not { } error)
                continue;
            Assert.Equal(want.Estimate.Value, got.Estimate.Value, 0.01 * error);
            Assert.Equal(error, got.StandardError.Value, 0.01 * error);
        }
    }

    private static Evaluation ClosedForm(FitProblem problem, double[] x) =>
        new LinearObjective(new LinearLikelihood(problem, ReducedData.Of(problem)), null)
            .Evaluate([x], false)[0];

    private static void OfMatrices(double[][] expected, double[][] actual)
    {
        double[] entries = [.. expected.SelectMany(row => row)];
        double tolerance = 1e-9 * entries.Max(Math.Abs);
        Assert.Equal(entries, actual.SelectMany(row => row), (want, got) => Math.Abs(want - got) <= tolerance);
    }

    private static IEnumerable<Coefficient> Estimates(GlmmFit fit) =>
        fit.Fixed.Concat(fit.Thresholds).Concat(fit.Random.SelectMany(level => level.Sds)).Append(fit.Dispersion).OfType<Coefficient>();

    private static void InBothPrecisions(string label, Evaluation expected, Executor executor, Func<Evaluation> evaluate)
    {
        foreach ((bool single, double limit) in new[] { (true, 1e-5), (false, 1e-9) })
        {
            executor.SingleRowTerms = single;
            double difference = Probe.Difference(expected, evaluate());
            Assert.True(difference <= limit, $"{label} differs by {difference} in {(single ? "mixed" : "double")} precision");
        }
    }

    /// <summary>The passes that a fit takes only under an extreme covariate, at any point.</summary>
    private sealed class UnfactoredPasses<TDensity>(bool interceptsOnly) : FamilyKernels<TDensity>(interceptsOnly)
        where TDensity : unmanaged, IDensity
    {
        private readonly INodeKernels passes = new FamilyKernels<TDensity>(interceptsOnly).Unfactored;

        public override void Up(IKernelRunner runner, in GridPlanes grid) => passes.Up(runner, grid);

        public override void Down(IKernelRunner runner, in GridPlanes grid) => passes.Down(runner, grid);
    }
}
