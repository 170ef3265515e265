using GpuGlmm.Backends;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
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
    public void A_wide_model_agrees_with_the_cpu() => Agreement.InAWideModel(Agreement.On(new(), Emulator.Device));

    [Fact]
    public void A_unit_of_100000_rows_beside_units_of_one_row_agrees_with_the_cpu() =>
        Agreement.AtAPoint("y ~ x + (1 | g)", Units([100_000, .. Enumerable.Repeat(1, 19)]), Logit, Agreement.On(new(), Emulator.Device));

    [Fact]
    public void An_iteration_moves_nothing_of_size_rows()
    {
        (long Launches, long Transfers, long Bytes) Iteration(int rowsInUnit)
        {
            var traffic = new DeviceTraffic();
            var tuning = new DeviceTuning { Traffic = traffic, BatchSize = new BatchSize(8, int.MaxValue, 10) };
            using var problem = new TestProblem(
                "y ~ x + (x | g)", Units([.. Enumerable.Repeat(rowsInUnit, 20)]), Logit, open: Agreement.On(tuning, Emulator.Device));
            QuadratureObjective objective = problem.Objective(2);
            double[] x = problem.SomePoint();
            objective.Evaluate([x], move: true);
            (long launches, long transfers, long bytes) = (traffic.Launches, traffic.Transfers, traffic.Bytes);
            objective.Evaluate([x], move: true);
            objective.FixedInformation(x);
            Assert.Equal(2, traffic.BatchUploads);
            return (traffic.Launches - launches, traffic.Transfers - transfers, traffic.Bytes - bytes);
        }

        (long Launches, long Transfers, long Bytes) few = Iteration(40);
        Assert.Equal(few, Iteration(400));
        Assert.InRange(few.Bytes, 1, 20 * 100 * sizeof(double));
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
        List<GpuGlmm.Kernels.Device.LaneRange> launches = [];

        // A tile has 80 rows, and the memory has room for 100 nodes.
        LaunchLimits.Divide(batch, 100 * batch.Layout.Stride, launchWork: 4 * 80 * 100, launches);
        Assert.Equal([new(0, 32), new(32, 64), new(64, 80)], launches);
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
            ("y", g.Select((unit, i) => Logit.Draw(random, Math.Sin(unit) + x[i], [], 1)).ToArray()), ("x", x), ("g", g));
    }
}

/// <summary>The emulator runs one launch at a time, so its tests do too.</summary>
internal static class Emulator
{
    public static GpuDevice Device => DeviceCatalog.Of(DeviceCatalog.Emulator)[0];
}
