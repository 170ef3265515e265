using System.Reflection;
using System.Runtime.InteropServices;
using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Fitting;
using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Tests.Scale;

/// <summary>A fit that gives its columns back as it packs them must not differ by a bit from one that keeps them.</summary>
public sealed class FinalPackingTests
{
    /// <summary>Enough for a huge page within each column of numbers, even after the incomplete rows are dropped.</summary>
    private const int Rows = FinalPacking.LeastRows * 9 / 8;

    /// <summary>It has every kind of array, a product, and a column that serves as both a covariate and the offset.</summary>
    private const string Rich = "cbind(y, n - y) ~ x * factor(f) + z + offset(z) + (x | a/b) + (1 | item)";

    private static readonly Family Logit = Family.Binomial();
    private static readonly FitOptions Bare = new() { Device = "cpu", Details = FitDetails.None, Threads = 2 };

    [Theory]
    [InlineData(Rich, "sorted", 200)]
    [InlineData(Rich, "shuffled", 200)]
    [InlineData("y ~ x + (1 | a/b)", "reversed", 200)]
    [InlineData("y ~ x + (1 | a/b)", "one row astray", 200)]
    [InlineData("y ~ x + (1 | a/b)", "shuffled", Rows / 3)]
    [InlineData("y ~ x + gappy + (1 | a) + (1 | b)", "sorted", 200)]
    [InlineData("y ~ x + factor(f)", "shuffled", 200)]
    public void The_batches_are_those_of_rows_that_are_kept(string formula, string order, int clusterRows)
    {
        (Workload work, Frame frame) = Load(formula, Table.FromColumns(Columns(Order(order, Rows), clusterRows)));
        BatchSize size = CpuBackend.Size(work.Rows.Count, work.Dimensions);
        using MemoryBatchStore expected = work.Plan(size).PackAll(1, default);
        using MemoryBatchStore actual = FinalPacking.Pack(work, frame, size, threads: 2, default);

        Assert.Equal(expected.Count, actual.Count);
        for (int index = 0; index < expected.Count; index++)
        {
            (Batch kept, Batch final) = (expected.Acquire(index), actual.Acquire(index));
            Assert.Equal(kept.Layout, final.Layout);
            Assert.Equal(kept.Levels.SelectMany(level => level.Ids), final.Levels.SelectMany(level => level.Ids));
            Assert.True(Bytes(kept).SequenceEqual(Bytes(final)), $"Batch {index} differs.");
        }

        // No value of x is zero, and Linux puts zeros in place of the pages that it has taken back.
        Assert.Equal(OperatingSystem.IsLinux(), ((NumericColumn)frame["x"]).Values.Contains(0));
    }

    [Fact]
    public void The_fit_is_the_same_and_the_arrays_of_the_caller_are_untouched()
    {
        int[] order = Order("shuffled", Rows);
        (string Name, Array Values)[] columns = Columns(order, 200);
        Table table = Table.FromColumns(columns);
        GlmmFit Fit(FitDetails details) => Glmm.Fit("y ~ x + (1 | a)", table, Logit, Bare with { Details = details, Points = 1 });

        (GlmmFit final, GlmmFit kept) = (Fit(FitDetails.None), Fit(FitDetails.Fingerprint));
        Assert.Equal(kept.LogLikelihood, final.LogLikelihood);
        Assert.Equal(kept.ToCsv(), final.ToCsv());
        foreach (var (given, fresh) in columns.Zip(Columns(order, 200)))
            Assert.True(((double[])given.Values).SequenceEqual((double[])fresh.Values), $"{given.Name} has changed.");
    }

    [Fact]
    public void Rows_that_were_given_up_cannot_be_read()
    {
        using var rows = RowsInMemory.Read(Formula.Parse("y ~ x + (1 | a)"), Small(), Logit, Bare, default);
        using Executor executor = rows.Open(out _);
        Assert.Throws<InvalidOperationException>(() => rows.Summarise((design, _) => design, (whole, _) => whole));
        Assert.Throws<InvalidOperationException>(() => rows.Open(out _));
    }

    [Fact]
    public void Rows_are_kept_for_the_steps_that_read_them_after_the_search()
    {
        GlmmFit Fit(Family family, FitOptions options) => Glmm.Fit("y ~ x + (1 | a)", Small(), family, options);
        Assert.Equal(3, Fit(Logit, Bare with { Intervals = IntervalMethod.Bootstrap, Replicates = 3 }).BootstrapReplicates);
        Assert.Equal(2, Fit(Logit, Bare with { Strata = "stratum" }).Strata);
        Assert.True(Fit(Family.Binomial(Link.Log), Bare).Converged);
    }

    /// <summary>An array that was missed would stay behind when the rows are moved.</summary>
    [Fact]
    public void Every_array_of_the_rows_is_listed()
    {
        ModelRows rows = Load(Rich, Small()).Work.Rows;
        var listed = RowArrays.Of(rows);
        IEnumerable<object> held = typeof(ModelRows).GetProperties().SelectMany<PropertyInfo, object>(property =>
            property.GetValue(rows) switch
            {
                int or LevelUnits[] => [],
                ScaledValues[] values => values.Select(one => one.Source),
                int[][] codes => codes,
                var array => [array],
            });
        Assert.Equal(held.Distinct().Count(), listed.Numbers.Length + listed.Codes.Length);
        Assert.Empty(held.Except([.. listed.Numbers, .. listed.Codes]));
    }

    private static Span<byte> Bytes(Batch batch) => MemoryMarshal.AsBytes(batch.Data.Slice(0, (int)batch.Layout.Length));

    private static Table Small() => Table.FromColumns(Columns(Order("sorted", 600), 40));

    private static (Workload Work, Frame Frame) Load(string text, Table table)
    {
        var formula = Formula.Parse(text);
        DesignOptions options = new FitOptions { Weights = "w" }.ForDesign(Logit, table);
        Frame frame = table.Load(ModelDesign.Requests(formula, options));
        var design = ModelDesign.Build(formula, frame, options);
        return (new Workload(design.Rows, design.Spec.Shape, Logit.Model), frame);
    }

    private static int[] Order(string kind, int count)
    {
        int[] rows = [.. Enumerable.Range(0, count)];
        if (kind == "shuffled")
            new Random(1).Shuffle(rows);
        if (kind == "reversed")
            Array.Reverse(rows);
        return kind == "one row astray" ? [rows[^1], .. rows[..^1]] : rows;
    }

    private static (string Name, Array Values)[] Columns(int[] order, int clusterRows)
    {
        Array Of(Func<int, double> value) => Array.ConvertAll(order, row => value(row));
        return
        [
            ("y", Of(i => Math.Sin(2.4 * i) + 0.2 * Math.Cos(i) + 0.3 * Math.Cos(i / clusterRows) > 0.6 ? 1 : 0)),
            ("n", Of(i => 1 + i % 3)),
            ("w", Of(i => 1 + i % 5)),
            ("x", Of(i => 2 + Math.Cos(i))),
            ("z", Of(i => Math.Sin(0.7 * i))),
            ("gappy", Of(i => i % 50 == 0 ? double.NaN : Math.Sin(0.3 * i))),
            ("f", Of(i => i % 7 % 3)),
            ("a", Of(i => i / clusterRows)),
            ("b", Of(i => i / 8)),
            ("item", Of(i => i % 11)),
            ("stratum", Of(i => i / clusterRows % 2)),
        ];
    }
}
