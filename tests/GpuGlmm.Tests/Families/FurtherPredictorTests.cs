using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Families;

public class FurtherPredictorTests
{
    /// <summary>Every family with each model for zeros that it can have, and without one.</summary>
    public static TheoryData<string> Models =>
    [
        .. from family in FamilyRegistry.All
           from zeros in Enum.GetValues<ZeroKind>()
           where zeros.Suits(family) && family.Response != ResponseKind.Ordered
           select $"{zeros.ToString().ToLowerInvariant()} {family.Name} {family.Link}",
    ];

    [Theory]
    [InlineData("inflated negbin")]
    [InlineData("inflated binomial")]
    [InlineData("hurdle negbin")]
    [InlineData("hurdle beta")]
    public void The_likelihood_and_its_gradient_are_right(string name)
    {
        CheckGradient(name);
        CheckLikelihood(name);
    }

    [Theory]
    [Trait("Category", "Exhaustive")]
    [MemberData(nameof(Models))]
    public void So_they_are_in_every_model(string name) => The_likelihood_and_its_gradient_are_right(name);

    private static void CheckGradient(string name)
    {
        var model = new ZeroModel(name);
        foreach ((string random, int points) in new[] { ("(1 | a/b)", 1), ("(1 + x | a) + (1 | a:b)", 3) })
        {
            using var problem = new TestProblem(
                $"{model.Response} ~ x + offset(o) + {random}", model.Nested(), model.Family.Model, model.Options with { Weights = "w" });
            QuadratureObjective objective = problem.Objective(points);
            double[] x = problem.SomePoint();
            Derivatives.Check(at => Position.Of(objective, at).Value, x, Position.Of(objective, x).Gradient);
        }
    }

    private static void CheckLikelihood(string name)
    {
        var model = new ZeroModel(name);
        GlmmFit fit = Glmm.Fit($"{model.Response} ~ x + (1 | b)", model.Nested(15, 12), model.Family, model.Options with { Points = 31 });
        Assert.True(fit.Converged, fit.Summary());
        Assert.Equal(model.Exact(fit), fit.LogLikelihood, 1e-4);
    }

    [Theory]
    [InlineData("inflated poisson", 0.7)]
    [InlineData("inflated betabinomial", -0.5)]
    [InlineData("hurdle poisson", 0.7)]
    [InlineData("hurdle poisson", -3.5)]
    [InlineData("hurdle negbin", 0.7)]
    [InlineData("hurdle negbin", -3.5)]
    public void A_rows_mean_variance_and_draws_are_those_of_its_probabilities(string name, double eta)
    {
        const int Draws = 20_000;
        var model = new ZeroModel(name);
        int trials = model.Family.Model.UsesTrials ? 9 : 1;
        double[] probabilities =
            [.. Enumerable.Range(0, trials > 1 ? trials + 1 : 200).Select(y => Math.Exp(model.LogDensity(y, trials, 0.8, 0.3)(eta)))];
        double Moment(int power) => probabilities.Select((p, y) => p * Math.Pow((double)y / trials, power)).Sum();
        var response = new RowDistribution(model.Family.Model, 0.8, model.Zeros, 0.3);

        Assert.Equal(1, Moment(0), 1e-9);
        Assert.Equal(Moment(1), response.Mean(eta), 1e-9);
        Assert.Equal(Moment(2) - Moment(1) * Moment(1), response.Variance(eta, Moment(1), trials), 1e-9);
        Assert.Equal(probabilities[..3].Sum(), response.Cdf(2, eta, trials), 1e-9);
        var kernels = model.Family.Model.Kernels(model.Zeros, false, false);
        foreach (int y in new[] { 0, 2 })
        {
            Func<double, double> exact = model.LogDensity(y, trials, 0.8, 0.3);
            double Found(double at) => response.LogLikelihood(kernels, (double)y / trials, at, trials);
            Assert.Equal(exact(eta + 1) - exact(eta), Found(eta + 1) - Found(eta), 1e-9);
        }

        var random = new Random(1);
        double[] drawn = [.. Enumerable.Range(0, Draws).Select(_ => response.Draw(random, eta, trials))];
        for (int y = 0; y < 4; y++)
            Assert.Equal(Draws * probabilities[y], drawn.AsSpan().Count(y), 4 * Math.Sqrt(Draws * probabilities[y]) + 1);
    }

    [Theory]
    [InlineData("inflated poisson")]
    [InlineData("inflated negbin")]
    [InlineData("hurdle beta")]
    [InlineData("inflated betabinomial")]
    public void A_weight_stands_for_so_many_rows(string name)
    {
        var model = new ZeroModel(name);
        Table table = model.Nested(12, 12);
        double[][] rows = [.. model.Rows.SelectMany(row => Enumerable.Repeat(row, (int)row[5]))];
        var repeated = Table.FromColumns([.. table.ColumnNames.Select((column, j) =>
            (column, (Array)rows.Select(row => row[j]).ToArray()))]);
        string formula = $"{model.Response} ~ x + (1 | b)";
        FitOptions options = model.Options with { Points = 7 };
        Assert.Equal(
            Glmm.Fit(formula, repeated, model.Family, options).LogLikelihood,
            Glmm.Fit(formula, table, model.Family, options with { Weights = "w" }).LogLikelihood, 1e-5);
    }

    [Fact]
    public void A_dispersion_formula_of_one_is_the_closed_form_linear_model()
    {
        const string Formula = "I(1000 * Reaction) ~ Days + (Days | Subject)";
        var table = Table.Read(Repository.Data("sleepstudy.csv"));
        GlmmFit plain = Glmm.Fit(Formula, table, Family.Gaussian());
        GlmmFit fit = Glmm.Fit(Formula, table, Family.Gaussian(), new FitOptions { DispersionFormula = "~ 1" });

        Assert.Empty(fit.Warnings);
        Assert.Equal(plain.LogLikelihood, fit.LogLikelihood, 1e-6);
        Assert.Equal(Math.Log(plain.Dispersion.Estimate.Value), fit.LogDispersion[0].Estimate.Value, 1e-4);
        Assert.Equal(1, fit.Fixed[1].StandardError.Value / plain.Fixed[1].StandardError.Value, 1e-2);
    }

    [Theory]
    [InlineData("cost", "identity", 1e6, 1e6)]
    [InlineData("cost", "identity", 1e-6, 1e-6)]
    [InlineData("wait", "inverse", 1e5, 1e-5)]
    public void The_units_of_a_gamma_response_change_only_the_scale(string response, string link, double unit, double factor)
    {
        var table = Table.Read(Repository.Data("links.csv"));
        GlmmFit Fit(double times) =>
            Glmm.Fit(FormattableString.Invariant($"I({times} * {response}) ~ x + (1 | g)"), table, Family.Parse("gamma", link));
        GlmmFit plain = Fit(1), scaled = Fit(unit);

        Assert.Empty(scaled.Warnings);
        Assert.Equal(plain.LogLikelihood - plain.Observations * Math.Log(unit), scaled.LogLikelihood, 1e-6);
        Assert.Equal(plain.Random[0].Sds[0].StandardError.Value, scaled.Random[0].Sds[0].StandardError.Value / factor, 1e-4);
    }

    [Theory]
    [InlineData("hurdle negbin", PredictionKind.Fixed)]
    [InlineData("inflated poisson", PredictionKind.Marginal)]
    public void A_prediction_and_its_error_follow_from_the_coefficients(string name, PredictionKind kind)
    {
        var model = new ZeroModel(name);
        GlmmFit fit = Glmm.Fit("y ~ x + (1 | b)", model.Nested(30, 12), model.Family, model.Options);
        var row = Table.FromColumns(("x", new[] { 0.7 }), ("z", new[] { 0.2 }), ("o", new[] { 0.1 }));
        double Mean(double[] c)
        {
            // c is β, the zeros' coefficients, any of the dispersion, and the SD.
            double zero = 1 / (1 + Math.Exp(-c[2] - 0.7 * c[3] - 0.1)), mean = Math.Exp(c[0] + 0.7 * c[1]);
            double size = c.Length > 5 ? Math.Exp(c[4] + 0.2 * c[5] + 0.1) : 0;
            return (1 - zero) * mean * (size > 0 ? 1 / (1 - Math.Pow(size / (size + mean), size)) : Math.Exp(c[4] * c[4] / 2));
        }

        double[] estimates =
            [.. fit.Fixed.Concat(fit.Zero).Concat(fit.LogDispersion).Concat(fit.Random[0].Sds).Select(c => c.Estimate.Value)];
        double[] slopes = [.. estimates.Select((value, i) =>
            Derivatives.Of(v => Mean([.. estimates[..i], v, .. estimates[(i + 1)..]]), value))];
        double[][] jacobian =
            GpuGlmm.Inference.ReportedValues.Gradients(fit, [.. GpuGlmm.Inference.Quantity.All(fit).Select(one => one.Item1)]);
        double variance = Numerics.Dense.Sandwich([slopes], Numerics.Dense.Sandwich(jacobian, fit.Model.Covariance))[0][0];
        Predictions found = fit.Predict(row, new PredictOptions { Kind = kind });

        Assert.Equal(Mean(estimates), found["prediction"][0], 1e-6);
        Assert.Equal(Math.Sqrt(variance), found["se"][0], 1e-4);
        Assert.Equal(1 / (1 + Math.Exp(-estimates[2] - 0.7 * estimates[3] - 0.1)), found["zero"][0], 1e-12);
    }

    [Fact]
    public void Simulated_zeros_and_dispersions_are_recovered()
    {
        var truth = new SimulationOptions
        {
            Levels = [new("g", 200) { Sds = [0.5] }],
            Rows = 15,
            Coefficients = [1, 0.3],
            Hurdle = "~ f",
            ZeroCoefficients = [-1, 0.5, 1],
            DispersionFormula = "~ z",
            DispersionCoefficients = [1, -0.4],
            Factors = new Dictionary<string, int> { ["f"] = 3 },
        };
        Table table = new Simulator("y ~ x + (1 | g)", Family.Gamma(), truth).ToTable();
        GlmmFit fit = Glmm.Fit("y ~ x + (1 | g)", table, Family.Gamma(), new FitOptions { Hurdle = "~ f", DispersionFormula = "~ z" });
        foreach ((double value,
            Coefficient c) in new[] { 1, 0.3, -1, 0.5, 1, 1, -0.4 }.Zip(fit.Fixed.Concat(fit.Zero).Concat(fit.LogDispersion)))
            Assert.Equal(value, c.Estimate.Value, 3.5 * c.StandardError.Value);
    }

    [Theory]
    [InlineData("plain binomial", "inflated binomial", "binomial family without zero inflation")]
    [InlineData("plain binomial", "plain betabinomial", "Use the binomial family")]
    public void A_boundary_names_the_simpler_model_and_gets_the_boundary_test(string simple, string larger, string advice)
    {
        // These counts vary less than binomial ones, and none is zero.
        int[] rows = [.. Enumerable.Range(0, 120)];
        var table = Table.FromColumns(
            ("y", rows.Select(i => 2 + i / 10 % 6 + i % 2).ToArray()), ("n", rows.Select(_ => 12).ToArray()), ("b",
                rows.Select(i => i / 10).ToArray()));
        GlmmFit Fit(ZeroModel model) => Glmm.Fit("cbind(y, n - y) ~ (1 | b)", table, model.Family, model.With("~ 1"));
        GlmmFit small = Fit(new ZeroModel(simple)), large = Fit(new ZeroModel(larger));

        Assert.True(large.Converged);
        Assert.Contains(advice, large.Warnings.Single(warning => warning.Code == "boundary").Message);
        Assert.Equal(small.LogLikelihood, large.LogLikelihood, 1e-4);
        Assert.Equal(small.Fixed[0].StandardError.Value, large.Fixed[0].StandardError.Value, 1e-4);
        Assert.Equal(1, Glmm.Compare([small, large]).Models[1].BoundaryParameters);
    }

    [Theory]
    [InlineData("visits", "poisson", "--zero-inflation", "~ x + (1 | clinic)", "can't have the random term (1 | clinic)")]
    [InlineData("visits", "poisson", "--zero-inflation", "visits ~ x", "takes no response")]
    [InlineData("visits", "poisson", "--hurdle", "~ visits", "also among the predictors")]
    [InlineData("visits", "poisson", "--dispersion-formula", "~ x", "has no dispersion")]
    [InlineData("share", "beta", "--zero-inflation", "~ 1", "use a hurdle")]
    [InlineData("I(hits / trials)", "beta", "--link", "logit", "--hurdle \"~ 1\"")]
    [InlineData("I(100 * share)", "beta", "--link", "logit", "For percentages")]
    public void A_model_that_cannot_be_fitted_gets_a_remedy(string response, string family, string flag, string value, string message)
    {
        var run = ToolRun.Of(["fit", Repository.Data("clinics.csv"), $"{response} ~ x + (1 | clinic)", "--family", family, flag, value]);
        Assert.Contains(message, run.Error);
    }
}
