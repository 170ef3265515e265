using GpuGlmm.Backends;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Quadrature;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Devices;

/// <summary>Batches, launches and transfers, on ILGPU's emulator.</summary>
[Collection(nameof(Emulator))]
public class WorkspaceTests
{
    private static readonly FamilyModel Logit = Family.Binomial().Model;

    [Theory]
    [InlineData("binomial", Agreement.Intercepts)]
    [InlineData("binomial", "y ~ x + factor(c)")]
    [InlineData("ordinal", Agreement.Slopes)]
    public void Tiny_batches_and_launches_agree_with_the_cpu(string name, string formula)
    {
        FamilyModel family = Family.Parse(name).Model;
        var options =
            new FitOptions { LevelWeights = formula == Agreement.Slopes ? new Dictionary<string, string> { ["a"] = "wa" } : null };
        Agreement.AtAPoint(
            formula, TestProblem.Nested(family, 4, 1, longest: 600), family, Agreement.On(Agreement.Tiny(new()), Emulator.Device), options);
    }

    [Fact]
    [Trait("Category", Agreement.Exhaustive)]
    public void A_wide_model_agrees_with_the_cpu() => Agreement.InAWideModel(Agreement.On(new(), Emulator.Device));

    [Fact]
    public void The_safeguards_of_the_mode_search_run_on_the_device()
    {
        var log = new LaunchLog();
        Agreement.FarFromTheModes(Agreement.On(new() { Traffic = log }, Emulator.Device));
        Assert.DoesNotContain(log.Missing,
            name => name.Split(' ')[0] is "DampingFactor" or "LineSearchTrial" or "ShiftNodes");
    }

    [Fact]
    public void A_unit_of_100000_rows_beside_units_of_one_row_agrees_with_the_cpu() =>
        Agreement.AtAPoint("y ~ x + (1 | g)", Units([100_000, .. Enumerable.Repeat(1, 19)]), Logit, Agreement.On(new(), Emulator.Device));

    [Theory]
    [InlineData("y ~ x + (x | g)")]
    [InlineData("y ~ x + (1 | g) + (1 | h)")]
    public void An_iteration_moves_nothing_of_the_size_of_the_rows_or_the_units(string formula)
    {
        (long Launches, long Waits, long Bytes) Iteration(int units, int rowsInUnit)
        {
            var traffic = new DeviceTraffic();
            using var problem = new TestProblem(
                formula, Units([.. Enumerable.Repeat(rowsInUnit, units)]), Logit, open: Agreement.On(new() { Traffic = traffic },
                    Emulator.Device));
            QuadratureObjective objective = problem.Objective(3);
            double[] x = problem.SomePoint();
            objective.Evaluate([x], move: true);
            objective.Evaluate([x], move: true);
            (long launches, long waits, long bytes) = (traffic.Launches, traffic.Waits, traffic.Bytes);
            objective.Evaluate([x], move: true);
            objective.FixedInformation(x);
            Assert.Equal(1, traffic.BatchUploads);
            return (traffic.Launches - launches, traffic.Waits - waits, traffic.Bytes - bytes);
        }

        (long Launches, long Waits, long Bytes) few = Iteration(100, 40);
        Assert.Equal(few, Iteration(100, 200));
        Assert.Equal(few, Iteration(250, 40));
        Assert.InRange(few.Waits, 1, 5);
    }

    /// <summary>Two clusters of 150 units are summed in two stages, and their nodes are shifted.</summary>
    [Theory]
    [InlineData(1, 1 << 16)]
    [InlineData(2000, 1 << 16)]
    [InlineData(2000, 40)]
    public void Large_clusters_and_parts_of_the_nodes_agree_with_the_cpu(int fullThreads, int threadWork) => Agreement.AtAPoint(
        "y ~ x + (x | g) + (1 | h)",
        Units([.. Enumerable.Range(0, 300).Select(unit => 1 + unit % 7)]),
        Logit,
        Agreement.On(new() { FullThreads = fullThreads, ThreadWork = threadWork }, Emulator.Device));

    [Fact]
    public void Threads_that_share_one_large_cluster_change_no_digit()
    {
        Table table = Units([.. Enumerable.Range(0, 8300).Select(unit => unit == 0 ? 140_000 : 1 + unit % 3)]);
        Evaluation On(int threads)
        {
            using var problem =
                new TestProblem("y ~ x + (1 | g) + (1 | h)", table, Logit, open: work => CpuBackend.Open(work, threads, default));
            return problem.Objective(3).Evaluate([problem.SomePoint()], move: true)[0];
        }

        Evaluation alone = On(1), shared = On(5);
        Assert.Equal([alone.Value, .. alone.Gradient], (double[])[shared.Value, .. shared.Gradient]);
    }

    [Fact]
    public void Data_larger_than_the_device_is_streamed()
    {
        var traffic = new DeviceTraffic();
        var tuning = new DeviceTuning { Traffic = traffic, Memory = 600_000, BatchSize = new BatchSize(8, 1000, 1000) };
        Agreement.AtAPoint("y ~ x + (1 | g)", Units([.. Enumerable.Repeat(25, 1200)]), Logit, Agreement.On(tuning, Emulator.Device));
        Assert.True(traffic.BatchUploads > 2 * 30, $"{traffic.BatchUploads} uploads of 30 batches");
    }

    [Fact]
    public void A_long_launch_is_divided_at_tiles()
    {
        using var problem = new TestProblem("y ~ x + (1 | g)", Units([.. Enumerable.Repeat(10, 80)]), Logit);
        using MemoryBatchStore store =
            new Workload(problem.Design.Rows, problem.Design.Spec.Shape, Logit).Plan(new(8, 9999, 9999)).PackAll(1, default);
        Batch batch = store.Acquire(0);

        // A tile has 80 rows, so a launch has room for four.
        var limits = LaunchLimits.Of(Emulator.Device, new DeviceTuning { LaunchWork = 4 * 80 * 100 });
        Assert.Equal([new(0, 32), new(32, 56), new(56, 80)], limits.Divide(batch, 80, nodes: 100));
    }

    [Theory]
    [InlineData(25, 25, 7, 2048)]
    [InlineData(1, 50_000, 1, 2048)]
    [InlineData(80, 50_000, 300, 2048)]
    [InlineData(1, 625, 13, 2048)]
    [InlineData(961, 9, 5, 20)]
    [InlineData(1, 625, 13, 2048, 25)]
    [InlineData(3, 343, 40, 30, 7)]
    [InlineData(1, 441, 4, 20, 21)]
    public void The_parts_of_a_block_take_each_node_once_and_none_is_too_long_for_a_thread(
        int outer, int own, int parts, int longest, int line = 1)
    {
        var block = new GpuGlmm.Kernels.Operations.NodeBlock
        {
            OuterNodes = outer,
            Nodes = own,
            Dimensions = 2,
            Product = new(line, line > 1 ? own : 1),
        };
        NodeSharing sharing = new NodeSharing(parts, longest).For(block, divideOwn: true);
        Assert.InRange(sharing.Parts, (parts + 1) / 2, parts);
        long next = 0;
        foreach (var part in block.Parts(sharing.Nodes, planeStep: 1))
        {
            Assert.InRange(part.OuterNodes * part.Nodes, 1, longest);
            Assert.Equal((next, next / own, 2 * (next % own)), (part.Values, part.First, part.Abscissas));
            Assert.InRange(part.Product.Nodes, line <= longest ? line : 1, own);
            Assert.Equal((0, 0), (next % part.Product.Nodes, part.Nodes % part.Product.Nodes));
            next += part.OuterNodes * part.Nodes;
        }

        Assert.Equal((long)outer * own, next);
    }

    [Fact]
    public void Alike_devices_keep_their_batches_and_an_idle_one_takes_from_an_unlike_one()
    {
        static int[] Drain(Func<int, int> take, int member) =>
            [.. Enumerable.Range(0, 8).Select(_ => take(member)).TakeWhile(batch => batch < 6)];
        Assert.Equal([0, 2, 4], Drain(new BatchScheduler(6, 2, balance: false).Schedule(), 0));

        var scheduler = new BatchScheduler(6, 2, balance: true);
        Assert.Equal([0, 2, 4, 5, 3], Drain(scheduler.Schedule(), 0));
        Func<int, int> next = scheduler.Schedule();
        Assert.Equal([0, 2, 3, 4, 5], Enumerable.Range(0, 5).Select(_ => next(0)));
        Assert.Equal([1], Drain(next, 1));
    }

    [Fact]
    public void Single_precision_terms_are_summed_in_double()
    {
        SingleLane sum = 1e9 + 0.5;
        for (int i = 0; i < 1000; i++)
            sum = SingleLane.Accumulate(sum, 0.1, 1);
        Assert.Equal(1e9 + 0.5 + 1000.0 * 0.1f, SingleLane.Widen(sum), 1e-4);
    }

    internal static Table Units(int[] sizes)
    {
        var random = new Random(3);
        double[] g = [.. sizes.SelectMany((size, unit) => Enumerable.Repeat((double)unit, size))];
        double[] x = Array.ConvertAll(g, _ => random.NextDouble());
        return Table.FromColumns(
            ("y", g.Select((unit, i) => Logit.Draw(random, Math.Sin(unit) + x[i], [], 1)).ToArray()), ("x", x), ("g", g),
            ("h", Array.ConvertAll(g, unit => unit % 2)));
    }
}

/// <summary>The emulator runs one launch at a time, so its tests do too.</summary>
internal static class Emulator
{
    public static GpuDevice Device => DeviceCatalog.Of(DeviceCatalog.Emulator)[0];
}
