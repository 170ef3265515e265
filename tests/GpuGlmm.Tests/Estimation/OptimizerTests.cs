using GpuGlmm.Estimation;
using GpuGlmm.Numerics;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Estimation;

public class OptimizerTests
{
    private const string Abortion = "cbind(yes, 7 - yes) ~ factor(year) + religion + (1 | district/person)";

    [Theory]
    [InlineData("binomial", "y ~ x + factor(k) + (x | a:b) + (1 | a)")]
    [InlineData("negbin", "y ~ x + offset(o) + (1 | a/b/c)")]
    public void The_matrices_that_come_with_a_step_are_those_of_their_own_sweeps(string name, string formula)
    {
        var family = Family.Parse(name, null).Model;
        using var model = new TestProblem(formula, TestProblem.Nested(family, 5, seed: 2), family);
        QuadratureObjective together = model.Objective(3), apart = model.Objective(3);
        double[] x = model.SomePoint();
        Position step = together.StepWithInformation(x);
        double[][] complete = together.CompleteInformation(x), laplace = together.FixedInformation(x);
        int passes = model.Problem.Likelihood.Evaluations;

        Position plain = Position.Of(apart, x);
        double[][] matrices = [.. apart.CompleteInformation(x), .. apart.FixedInformation(x)];
        double[] expected = [plain.Value, .. plain.Gradient, .. matrices.SelectMany(row => row)];
        double[] got = [step.Value, .. step.Gradient, .. complete.Concat(laplace).SelectMany(row => row)];
        Assert.Equal(expected, got, (a, b) => Math.Abs(a - b) < 1e-8 * (1 + Math.Abs(a)));
        Assert.Equal(1, passes);
    }

    [Theory]
    [InlineData("abortion.csv", Abortion, "binomial")]
    [InlineData("contraception.csv", "use ~ age + urban + (1 + urban | district)", "binomial")]
    [InlineData("melanoma.csv", "deaths ~ uvb + offset(log(expected)) + (1 | nation/region)", "negbin")]
    public void EM_never_lowers_the_ordinary_likelihood(string file, string formula, string family)
    {
        using var model = new TestProblem(formula, Table.Read(Repository.Data(file)), Family.Parse(family).Model);
        QuadratureObjective objective = model.Objective(6, adapted: false);
        var iterations = new Iterations(1000);
        var em = new Em(objective, iterations);
        Position start = Position.Of(objective, model.SomePoint()), at = start;
        var values = new List<double> { at.Value };
        for (int step = 0; step < 15; step++)
            values.Add((at = em.Step(at)).Value);
        at = em.Converge(at, 1e-8);
        values.AddRange(iterations.Trace.Select(step => step.Objective));

        Assert.All(values.Zip(values.Skip(1)), pair => Assert.True(pair.Second >= pair.First - 1e-9, $"{pair}"));
        Assert.InRange(at.Gradient.Max(Math.Abs), 0, 1e-2);
    }

    [Theory]
    [InlineData("logit", 1e5, 2e6)]
    [InlineData("cloglog", 1e4, 2e5)]
    public void Automatic_points_stop_short_of_the_largest_grid_on_small_data(string link, double least, double most)
    {
        var family = Family.Parse("binomial", link).Model;
        using var model = new TestProblem("y ~ x + (x | a/b)", TestProblem.Nested(family, 3, seed: 1), family);
        var auto = new AutoPoints(model.Problem, [null, null]);
        var neverEnough = new QuadratureError(model.SomePoint(), [new(1, [1]), new(1, [1])], Cholesky.Of([[1]]), Complete: true);
        int[] points = [3, 3];
        while (auto.Raise(model.Objective(3).With(points), neverEnough) is { } raised)
            points = raised;

        Assert.InRange(PointLimits.Nodes(model.Problem.Parameters, points, ..), least, most);
    }

    [Fact]
    public void The_thread_count_changes_no_digit()
    {
        static string Fit(int threads)
        {
            var options = new FitOptions { Threads = threads, Points = 3 };
            GlmmFit fit = Glmm.Fit("y ~ x + (1 + x | school/class)", Table.Read(Repository.Data("slopes.csv")), Family.Binomial(), options);
            return (fit with { ReadTime = default, FitTime = default }).ToJson();
        }

        Assert.Equal(Fit(1), Fit(2));
        Assert.Equal(Fit(1), Fit(5));
    }

    [Fact]
    public void The_order_of_the_rows_changes_nothing_but_rounding()
    {
        string[] lines = File.ReadAllLines(Repository.Data("abortion.csv"));
        new Random(1).Shuffle(lines.AsSpan(1));
        string path = Path.GetTempFileName();
        File.WriteAllLines(path, lines);
        GlmmFit sorted = Glmm.Fit(Abortion, Table.Read(Repository.Data("abortion.csv")), Family.Binomial());
        GlmmFit shuffled = Glmm.Fit(Abortion, Table.Read(path), Family.Binomial());
        File.Delete(path);

        Assert.Equal(sorted.LogLikelihood, shuffled.LogLikelihood, 1e-9);
        foreach (var (a, b) in sorted.Fixed.Concat(sorted.Random[1].Sds).Zip(shuffled.Fixed.Concat(shuffled.Random[1].Sds)))
        {
            Assert.Equal(a.Estimate.Value, b.Estimate.Value, 1e-9);
            Assert.Equal(a.StandardError.Value, b.StandardError.Value, 1e-8);
        }
    }

    [Fact]
    public void A_search_that_starts_at_a_variance_of_zero_leaves_that_saddle()
    {
        using var model = new TestProblem(Abortion, Table.Read(Repository.Data("abortion.csv")), Family.Binomial().Model);
        QuadratureObjective objective = model.Objective(20);
        Maximum maximum = new QuasiNewton(new Iterations(200)).Finish(Ascent.From(objective, new double[9]));

        Assert.True(maximum.Converged);
        Assert.Equal(-1708.953803, maximum.Position.Value, 1e-4);
    }

    [Fact]
    public void Progress_is_reported_and_cancellation_stops_the_fit()
    {
        using var stop = new CancellationTokenSource();
        var seen = new List<FitProgress>();
        var progress = new Callback(step =>
        {
            seen.Add(step);
            if (step.Iteration == 2)
                stop.Cancel();
        });

        Assert.ThrowsAny<OperationCanceledException>(() =>
            Glmm.Fit(Abortion, Table.Read(Repository.Data("abortion.csv")), Family.Binomial(), null, progress, stop.Token));
        Assert.Equal([1, 2], seen.Select(step => step.Iteration));
        Assert.Equal("EM", seen[0].Stage);
    }

    private sealed class Callback(Action<FitProgress> action) : IProgress<FitProgress>
    {
        public void Report(FitProgress value) => action(value);
    }

    [Fact]
    public void An_exact_rule_has_no_error_even_if_the_search_is_cut_short()
    {
        Table table = Support.TestProblem.Nested(Family.Gaussian().Model, 12, 1);
        GlmmFit fit = Glmm.Fit("y ~ x + (1 | a)", table, Family.Gaussian(), new() { DispersionFormula = "~ z", MaxIterations = 1 });
        Assert.Equal((false, 0), (fit.Converged, fit.Quadrature.Error));
    }
}
