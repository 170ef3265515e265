using System.Text.Json.Nodes;
using GpuGlmm.Estimation;
using GpuGlmm.Estimation.Crossed;
using GpuGlmm.Numerics;
using GpuGlmm.Tests.HardModels;
using GpuGlmm.Tests.ReferenceFits;
using GpuGlmm.Tests.Scale;
using GpuGlmm.Tests.Support;
using GpuGlmm.Tests.Tables;
using static GpuGlmm.Tests.Design.Designs;

namespace GpuGlmm.Tests.Crossed;

/// <summary>Whole fits with crossed levels. The figures for mixed.csv are those that make.R prints.</summary>
public sealed class CrossedFitTests : IDisposable
{
    private const string Terms = "x + f + (x | class) + (1 | school) + (x | item) + (1 | rater)";

    private static readonly string MixedPath = Path.Combine(Repository.Root, "tests", "GpuGlmm.Tests", "Crossed", "mixed.csv");
    private static readonly Table Mixed = Table.Read(MixedPath);
    private static readonly Lazy<GlmmFit> Linear = new(() => Glmm.Fit("g ~ " + Terms, Mixed, Family.Gaussian()));

    private readonly TableFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("penicillin-reml")]
    [InlineData("scotland-slope")]
    [InlineData("salamander")]
    public void Fit_matches_independent_software(string id) => ReferenceCase.Read("Crossed").Single(known => known.Id == id).Check();

    [Theory, Trait("Category", "Exhaustive")]
    [InlineData("waves")]
    [InlineData("claims")]
    public void Many_small_groups_match_importance_sampling_in_R(string id) => Fit_matches_independent_software(id);

    [Fact]
    public void Slopes_on_nested_and_crossed_levels_match_lme4_by_ML() =>
        Require(Linear.Value, -982.67212, [4.735400, 0.304088], [0.361141, 0.104251], [0.736217, 0.488294, 0.783652, 0.621627, 0.270956,
            0.559806]);

    [Fact]
    public void And_by_REML() => Require(
        Glmm.Fit("g ~ " + Terms, Mixed, Family.Gaussian(), new() { Reml = true }),
        -986.85040, [4.735183, 0.304554], [0.368150, 0.106101], [0.735958, 0.491657, 0.804455, 0.626746, 0.279752, 0.573329]);

    [Fact]
    public void One_point_is_the_Laplace_fit_of_lme4_and_states_its_error()
    {
        GlmmFit fit = Glmm.Fit("p ~ offset(log(o)) + " + Terms, Mixed, Family.Poisson(), new() { Points = 1 });

        Require(fit, -1069.05250, [-0.237358, 0.306443], [0.365451, 0.111813], [0.643020, 0.427916, 0.855074, 0.586076, 0.335589,
            0.560789]);
        Assert.Equal(CrossedMethod.Laplace, fit.Quadrature.Crossed.Method);

        GlmmFit exact = Glmm.Fit("p ~ offset(log(o)) + " + Terms, Mixed, Family.Poisson());
        double shift = Judgement.Estimates(fit).Zip(Judgement.Estimates(exact), (a, b) => (a.Estimate - b.Estimate) / b.StandardError)
            .Max(gap => Math.Abs(gap.Value));
        Assert.Equal(exact.LogLikelihood - fit.LogLikelihood, fit.Quadrature.Error.Value, 0.05);
        Assert.Equal(shift, fit.Quadrature.Shift.Value, 0.03);
    }

    [Fact]
    public void Unit_effects_have_the_uncertainty_of_the_other_levels()
    {
        (UnitEffects classes, UnitEffects items) = (Linear.Value.Effects()[0], Linear.Value.Effects()[2]);

        AssertClose([-0.3293538, -0.3263291, 0.8195860, -0.2468011], [classes.Mean(0), classes.Mean(0, 1), items.Mean(0), items.Mean(0,
            1)], 1e-4);
        AssertClose([0.4051621, 0.2573673, 0.2109803, 0.1397233], [classes.Sd(0), classes.Sd(0, 1), items.Sd(0), items.Sd(0, 1)], 1e-4);
    }

    [Fact]
    public void A_saved_model_predicts_for_seen_and_unseen_units()
    {
        Linear.Value.Save(files.PathOf("model"));
        GlmmFit loaded = Glmm.Load(files.PathOf("model"));
        Predictions seen = loaded.Predict(Mixed);
        Predictions unseen = loaded.Predict(Csv("x,f,class,school,item,rater 0,a,1,1,1,99 0,a,99,99,99,99"));

        SameFit.Require(Linear.Value, loaded);
        AssertClose([2.881276, 3.380768, 4.252978, 5.217182], seen["prediction"].Take(4), 1e-5);

        Assert.All(seen["se"].Zip([0.359880, 0.358203, 0.367174, 0.586004]), se => Assert.InRange(se.First / se.Second, 0.99, 1.03));
        double intercept = loaded.Fixed[0].Estimate.Value, variance = loaded.Random.Sum(level => Math.Pow(level.Sds[0].Estimate.Value, 2));
        AssertClose([intercept + loaded.Effects().Take(3).Sum(level => level.Mean(0)), intercept], unseen["prediction"]);
        Assert.Equal(Math.Sqrt(variance + Math.Pow(loaded.Fixed[0].StandardError.Value, 2)), unseen["se"][1], 1e-8);
        Assert.Equal([1, 4], unseen["new"]);
    }

    /// <summary>
    /// In a complete layout the predictor is the grand mean plus shrunken row and column contrasts, whose errors are independent. Its
    /// variance is σ² (1 + (a - 1) r_a + (b - 1) r_b) / ab, with r the reliabilities; the rest comes from the estimated variances.
    /// </summary>
    [Fact]
    public void In_a_complete_layout_a_prediction_has_its_exact_standard_error()
    {
        Table table = Table.Read(Repository.Data("penicillin.csv"));
        GlmmFit fit = Glmm.Fit("diameter ~ (1 | plate) + (1 | sample)", table, Family.Gaussian());
        double noise = Math.Pow(fit.Dispersion.Estimate.Value, 2);
        double Reliability(int level, int rows) => 1 / (1 + noise / rows / Math.Pow(fit.Random[level].Sds[0].Estimate.Value, 2));
        double known = Math.Sqrt(noise * (1 + 23 * Reliability(0, 6) + 5 * Reliability(1, 24)) / 144);

        Assert.InRange(fit.Predict(table)["se"].Min() / known, 1, 1.002);
    }

    [Fact]
    public void The_order_of_terms_and_rows_the_threads_and_a_memory_bound_change_nothing()
    {
        string[] lines = File.ReadAllLines(MixedPath);
        new Random(1).Shuffle(lines.AsSpan(1));
        File.WriteAllLines(files.PathOf("shuffled.csv"), lines);
        GlmmFit Fit(string terms, Table table, FitOptions options) => Glmm.Fit("b ~ x + " + terms, table, Family.Binomial(), options);
        IEnumerable<double> Figures(GlmmFit fit) =>
        [
            fit.LogLikelihood, fit.Quadrature.Crossed.Draws, .. fit.Predict(Mixed)["prediction"], .. fit.Predict(Mixed)["se"],
            .. fit.Random.SelectMany(level => level.Sds).SelectMany(sd => new[] { sd.Estimate.Value, sd.StandardError.Value }),
        ];
        GlmmFit first = Fit("(1 | item) + (1 | class) + (1 | rater)", Mixed, new() { Threads = 1 });
        GlmmFit other = Fit(
            "(1 | rater) + (1 | item) + (1 | class)", Table.Read(files.PathOf("shuffled.csv")), new() { Threads = 2, DataRoom = 2e5 });

        // The information is a difference of gradients, which magnifies their rounding.
        AssertClose(Figures(first), Figures(other), 1e-6);
    }

    [SkippableFact, Trait("Category", "Exhaustive")]
    public void Ranks_take_the_same_draws()
    {
        string[] fit = ["fit", MixedPath, "b ~ x + (1 | item) + (1 | class)", "--family", "binomial", "--json"];
        SameFit.Require(ToolRun.Of(fit).Json, ToolProcess.Launch(ToolProcess.OpenMpi, 2, fit).Json);
    }

    [Fact]
    public void A_level_without_variance_is_found_on_the_boundary_and_compared()
    {
        Table table = Csv("y,a,b", 240, i => $"{(i / 8 * 7 % 5 + i % 2 * 2 + i / 8 % 2 * (1 - i % 2 * 2)) % 6},{i / 8},{i / 2 % 4}");
        GlmmFit with =
            Glmm.Fit("y ~ (1 | a) + (1 | b)", table, Family.Poisson()), without = Glmm.Fit("y ~ (1 | a)", table, Family.Poisson());

        Assert.True(with.Converged);
        Assert.Equal("boundary", with.Warnings.Single().Code);
        Assert.Equal(without.LogLikelihood, with.LogLikelihood, 0.01);
        Assert.Equal(1, Glmm.Compare([with, without]).Models[1].BoundaryParameters);
    }

    /// <summary>Each row has a twin with the other h, so h has no variance, and the model is the nested one.</summary>
    [Fact]
    public void An_outlier_under_a_nested_slope_leaves_the_standard_errors_right()
    {
        HardModels.Sample half = new HardModel(Family.Binomial(), Effects.Slope, 12, 10, 1, 4) { SecondSd = 1.5, Outlier = 999 }.Draw();
        var table = Table.FromColumns(
            ("y", (double[])[.. half.Y, .. half.Y]), ("x", (double[])[.. half.X, .. half.X]),
            ("g", (int[])[.. half.G, .. half.Column(i => 100 + half.G[i])]),
            ("h", (int[])[.. half.Column(i => i % 2), .. half.Column(i => 1 - i % 2)]));
        IEnumerable<double> Errors(string terms) => Glmm.Fit($"y ~ x + {terms}", table, Family.Binomial()) is var fit
            ? fit.Fixed.Concat(fit.Random[0].Sds).Select(c => c.StandardError.Value) : [];

        AssertClose(Errors("(x | g)"), Errors("(x | g) + (1 | h)"), 0.01);
    }

    [Fact]
    public void An_outlier_under_a_crossed_slope_is_refused()
    {
        HardModels.Sample rows = new HardModel(Family.Binomial(), Effects.Slope, 12, 30, 1, 4) { SecondSd = 1.5, Outlier = 999 }.Draw();
        Table table = rows.With(("h", rows.Column(i => i % 50)));
        string message = Refusal(() => Glmm.Fit("y ~ x + (x | g) + (1 | h)", table, Family.Binomial()));

        Assert.StartsWith("x has a value about", message);
        Assert.Contains("crossed level g", message);
    }

    [Fact]
    public void A_prior_adds_its_density_to_the_likelihood()
    {
        const string Formula = "g ~ x + (1 | class) + (1 | rater)";
        GlmmFit plain = Glmm.Fit(Formula, Mixed, Family.Gaussian());
        GlmmFit mode = Glmm.Fit(Formula, Mixed, Family.Gaussian(), new() { Prior = new() { Rate = 0 } });
        double LogSds(GlmmFit fit) => fit.Random.Sum(level => Math.Log(level.Sds[0].Estimate.Value));

        Assert.Equal(mode.LogLikelihood + LogSds(mode), mode.LogPosterior.Value, 1e-8);
        Assert.InRange(mode.LogPosterior.Value - plain.LogLikelihood - LogSds(plain), 0.01, 0.1);
    }

    [Fact, Trait("Category", "Exhaustive")]
    public void Many_small_groups_on_both_sides_give_a_likelihood_and_nearly_the_true_parameters()
    {
        (GlmmFit fit, _) = Sparse(new("a", 1000) { Sds = [1.5] }, new("b", 750) { Sds = [2], Crossed = true }, rows: 3);

        Assert.Equal(CrossedMethod.ImportanceSampling, fit.Quadrature.Crossed.Method);
        Assert.InRange(fit.Quadrature.Error.Value, 0, 0.5);
    }

    [Fact, Trait("Category", "Exhaustive")]
    public void Thousands_of_well_determined_units_give_a_bound()
    {
        (GlmmFit fit, Table table) = Sparse(new("a", 3000) { Sds = [0.8] }, new("b", 2500) { Sds = [1], Crossed = true }, rows: 150);

        Assert.Equal("lowerBound", (string)JsonNode.Parse(fit.ToJson())["quadrature"]["crossed"]["method"]);
        Assert.Contains(fit.Warnings, warning => warning.Code == "bound");
        Assert.Contains(Glmm.Compare([fit, Glmm.Fit("y ~ x + (1 | a)", table, Family.Binomial())]).Warnings,
            warning => warning.Code == "bound");
    }

    [Theory]
    [InlineData("--classes can't be used", "--classes", "class=2")]
    [InlineData("--level-weights can't be used", "--level-weights", "class=school")]
    [InlineData("compare independent clusters", "--robust")]
    [InlineData("can't be EM", "--optimizer", "em")]
    [InlineData("must be adaptive", "--quadrature", "ordinary")]
    [InlineData("have no quadrature points", "--points", "item=5")]
    public void What_needs_separate_clusters_is_refused(string reason, params string[] flags)
    {
        ToolRun run = ToolRun.Of(["fit", MixedPath, "b ~ x + (1 | class) + (1 | item)", "--family", "binomial", .. flags]);

        Assert.Equal(2, run.Exit);
        Assert.Contains("item is crossed", run.Error);
        Assert.Contains(reason, run.Error);
    }

    [Fact]
    public void A_response_that_is_the_sum_of_its_effects_is_refused() => Assert.Contains("fits the response exactly", Refusal(() =>
        Glmm.Fit("y ~ (1 | a) + (1 | b)", Csv("y,a,b", 40, i => $"{i / 4 * (i / 4) % 7 + i % 4 * 3},{i / 4},{i % 4}"), Family.Gaussian())));

    [Fact]
    public void A_crossed_level_whose_units_never_vary_is_refused() => Assert.Contains("never varies within a unit of b", Refusal(() =>
        Glmm.Fit("y ~ (1 | a) + (1 | b)", Csv("y,a,b", 40, i => $"{i % 2},{i / 4},{i % 4}"), Family.Binomial())));

    [Fact]
    public void Two_crossed_levels_with_the_same_units_are_told_apart_from_two_with_as_many()
    {
        Table table = Csv("y,a,b,c,d", 360, i => $"{i * i % 11 + i % 6 + i / 12 % 5 + i / 6 % 6},{i / 12},{i % 6},u{i % 6},{i / 6 % 6}");
        bool Warns(string other) =>
            Glmm.Fit($"y ~ (1 | a) + (1 | b) + (1 | {other})", table, Family.Gaussian()).Warnings.Any(one => one.Code == "unidentified");

        Assert.True(Warns("c"));
        Assert.False(Warns("d"));
    }

    [Fact]
    public void A_constant_dispersion_formula_gives_the_closed_form_in_any_units()
    {
        GlmmFit plain = Glmm.Fit("g ~ x + (1 | class) + (1 | item)", Mixed, Family.Gaussian());
        GlmmFit large =
            Glmm.Fit("I(1e5 * g) ~ x + (1 | class) + (1 | item)", Mixed, Family.Gaussian(), new() { DispersionFormula = "~ 1" });
        IEnumerable<double> Sds(GlmmFit fit) =>
            fit.Random.SelectMany(level => new[] { level.Sds[0].Estimate.Value, level.Sds[0].StandardError.Value });

        Assert.Equal(plain.LogLikelihood - 600 * Math.Log(1e5), large.LogLikelihood, 1e-6);
        AssertClose(Sds(plain).Select(sd => 1e5 * sd), Sds(large), 1e-3);
    }

    /// <summary>Data this large end with one Newton step that holds the covariances between units fixed; small data never do.</summary>
    [Fact]
    public void The_short_finish_of_a_large_linear_model_agrees_with_the_exact_derivatives()
    {
        const string Formula = "y ~ (1 | a) + (1 | b)";
        Table table = new Simulator(Formula, Family.Gaussian(), new SimulationOptions
        {
            Levels = [new("b", 700) { Crossed = true }, new("a", 800)],
            Rows = 50,
        }).ToTable();
        using var test = new TestProblem(Formula, table, Family.Gaussian().Model, new() { Details = FitDetails.None });
        var iterations = new Iterations(50);
        var estimate = new CrossedEstimator().Fit(test.Problem, iterations);
        double[] x = estimate.X, moved = [.. x[..^1], x[^1] + 1e-5];
        var exact = estimate.Objective.Evaluate([x, moved], move: false);

        Assert.Single(iterations.Trace);
        Assert.InRange(Cholesky.Of(estimate.Information).Norm(exact[0].Gradient), 0, 1e-5);
        Assert.Equal(1, (exact[0].Gradient[^1] - exact[1].Gradient[^1]) / 1e-5 / estimate.Information[^1][^1], 0.01);
    }

    /// <summary>Fits simulated binary answers, and checks the estimates against the true parameters.</summary>
    private static (GlmmFit Fit, Table Table) Sparse(SimulatedLevel a, SimulatedLevel b, int rows)
    {
        const string Formula = "y ~ x + (1 | a) + (1 | b)";
        var options = new SimulationOptions { Levels = [a, b], Rows = rows, Coefficients = [-1, 0.5] };
        Table table = new Simulator(Formula, Family.Binomial(), options).ToTable();
        GlmmFit fit = Glmm.Fit(Formula, table, Family.Binomial());
        Assert.All(fit.Fixed.Concat(fit.Random.Select(level => level.Sds[0])).Zip([-1, 0.5, a.Sds[0], b.Sds[0]]), pair =>
            Assert.Equal(pair.Second, pair.First.Estimate.Value, 3 * pair.First.StandardError.Value));
        return (fit, table);
    }

    private static void Require(GlmmFit fit, double logLikelihood, double[] estimates, double[] errors, double[] sds)
    {
        Assert.True(fit.Converged);
        Assert.Equal(logLikelihood, fit.LogLikelihood, 1e-4);
        AssertClose(estimates, fit.Fixed.Take(2).Select(c => c.Estimate.Value), 1e-4);
        AssertClose(errors, fit.Fixed.Take(2).Select(c => c.StandardError.Value), 1e-3);
        AssertClose(sds, fit.Random.SelectMany(level => level.Sds).Select(c => c.Estimate.Value), 1e-4);
    }
}
