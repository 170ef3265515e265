using System.Runtime.CompilerServices;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.Support;
using ILGPU;
using Xunit.Abstractions;

namespace GpuGlmm.Tests.Devices;

public class PtxTests(ITestOutputHelper output)
{
    [Theory]
    [Trait("Category", Agreement.Exhaustive)]
    [InlineData("sm_50")]
    [InlineData("sm_80")]
    public void Every_kernel_compiles_to_one_plain_function(string target)
    {
        Assert.All(KernelCensus.Kernels, kernel =>
        {
            string ptx = (target == "sm_50" ? Ptx.Old : Ptx.New).Compile(kernel);
            Assert.Contains($".target {target}", ptx);
            Assert.True(!Ptx.Faults(ptx).Any(), $"{KernelCensus.Name(kernel)} has {string.Join(" and ", Ptx.Faults(ptx))}");
        });
        output.WriteLine($"{KernelCensus.Kernels.Count()} kernels");
    }

    [Fact]
    [Trait("Category", Agreement.Exhaustive)]
    public void The_interpreted_code_of_every_kernel_agrees_with_the_cpu()
    {
        var log = new LaunchLog();
        var open = Agreement.On(new DeviceTuning { Traffic = log }, new PtxDevice());
        Agreement.InEveryFamily((family, formula, options) =>
            Agreement.AtAPoint(formula, TestProblem.Nested(family, 3, 1), family, open, options), open);
        Assert.Empty(log.Missing);
    }

    [Fact]
    public void The_interpreted_code_of_a_logit_model_agrees_with_the_cpu()
    {
        FamilyModel family = Family.Binomial().Model;
        Agreement.AtAPoint(
            Agreement.Intercepts, TestProblem.Nested(family, 3, 1, longest: 700), family, Agreement.On(new(), new PtxDevice()));
    }

    [Fact]
    public void The_census_has_each_family_on_both_lanes()
    {
        Assert.Equal(FamilyRegistry.All.Count, KernelCensus.Densities.Count());
        Assert.Superset(
            new HashSet<string> { "SlopeUp<Ordinal<Probit>> on SingleLane", "SlopeUp<Gamma> on DoubleLane", "Integrate on DoubleLane",
                "FoldLong" },
            KernelCensus.Kernels.Select(KernelCensus.Name).ToHashSet());
    }

    [Fact]
    public void The_check_finds_what_it_forbids()
    {
        Action<ArrayView<double>> kernel = Faulty;
        Assert.Superset(new HashSet<string> { "a call", "local memory", "an atomic", "CORDIC code" },
            Ptx.Faults(Ptx.Old.Compile(kernel.Method)).ToHashSet());
    }

    /// <summary>Prints the table of docs/methods/gpu-kernels.md: one log-likelihood and gradient, with 20 rows in a unit.</summary>
    [Theory]
    [Trait("Category", Agreement.Exhaustive)]
    [InlineData("binomial", "logit", "1")]
    [InlineData("binomial", "logit", "x")]
    [InlineData("poisson", "log", "x")]
    [InlineData("negbin", "log", "1")]
    [InlineData("ordinal", "probit", "1")]
    public void Mixed_precision_spares_the_double_units(string name, string link, string effects)
    {
        const int Rows = 640;
        FamilyModel family = Family.Parse(name, link).Model;
        var random = new Random(1);
        double[] Column(Func<int, double> value) => [.. Enumerable.Range(0, Rows).Select(value)];
        double[] y = Column(i => family.Draw(random, Math.Sin(i / 20), family.Response == ResponseKind.Ordered ? [-1, 1] : [2], 1));
        Table table = Table.FromColumns(("y", y), ("x", Column(i => Math.Cos(i))), ("a", Column(i => i / 160)), ("b", Column(i => i / 20)));
        var device = new PtxDevice();
        using var problem = new TestProblem($"y ~ x + ({effects} | a:b) + (1 | a)", table, family, open: Agreement.On(new(), device));
        var objective = problem.Objective(effects == "1" ? 7 : 5);
        double rowNodes = Rows * (effects == "1" ? 49 : 125);
        objective.Evaluate([problem.SomePoint()], move: true);

        PtxCounts Count(bool single)
        {
            (problem.Problem.Executor.SingleRowTerms, PtxCounts counts) = (single, device.Counts = new PtxCounts());
            objective.Evaluate([problem.SomePoint()], move: false);
            output.WriteLine($"{(single ? "mixed" : "double")}: {counts.Doubles / rowNodes:0} double, "
                + $"{counts.Singles / rowNodes:0} single, {counts.Bytes / rowNodes:0} bytes per row and node");
            return counts;
        }

        PtxCounts full = Count(single: false), mixed = Count(single: true);
        Assert.Equal(0, full.Singles);
        Assert.True(mixed.Doubles < full.Doubles);
    }

    private static void Faulty(ArrayView<double> view)
    {
        double[] local = new double[8];
        local[(int)view[0]] = Apart(view[1]);
        Atomic.Add(ref view[2], local[(int)view[3]] * 0.5493061443340549);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static double Apart(double x) => x * x;
}
