using System.Text.Json.Nodes;
using GpuGlmm.Estimation;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Estimation;

public class PriorTests
{
    private const string Slopes = "y ~ x + (1 | a) + (1 + x | a:b)";

    private static readonly LinearData Data = LinearData.Balanced(1, 0.3, 0, slope: 0.5);

    [Fact]
    public void The_gradient_of_the_posterior_equals_the_numerical_one()
    {
        var prior = new WishartPrior
        {
            DegreesOfFreedom = 6,
            Rate = 0.3,
            Sds = [new("a", "z", 0.4), new("b", "1", 2)],
            Correlations = [new("a", "z", "(Intercept)", 0.5), new("a", "x", "z", -0.2, 0.6)],
        };
        var family = Family.Poisson().Model;
        using var model = new TestProblem(
            "y ~ x + (1 + x + z | a) + (1 + x || a:b)", TestProblem.Nested(family, 4, seed: 1, longest: 6), family,
            new FitOptions { Prior = prior });
        QuadratureObjective objective = model.Objective(1);
        double[] x = model.SomePoint();
        Derivatives.Check(at => Position.Of(objective, at).Value, x, Position.Of(objective, x).Gradient, 1e-6);
    }

    [Fact]
    public void The_log_prior_is_that_of_the_covariance_in_the_users_units()
    {
        JsonNode fit = Early("--prior", "wishart", "--prior-df", "6", "--prior-rate", "0.01", "--prior-sd", "tos|id=4",
            "--prior-sd", "id=10", "--prior-corr", "tos,1|id=-0.5,0.2").Json;
        JsonNode level = fit["random"][0];
        double first = (double)level["sd"][0], second = (double)level["sd"][1], correlation = (double)level["corr"][0];
        double expected = 1.5 * Math.Log(first * first * second * second * (1 - correlation * correlation))
            - 0.01 * (first * first + second * second)
            + Math.Log(first) - 2 * first / 10 + Math.Log(second) - 2 * second / 4 - Math.Pow((correlation + 0.5) / 0.2, 2) / 2;

        Assert.Equal(expected, (double)fit["logPosterior"] - (double)fit["logLik"], 1e-8);
    }

    [Theory]
    [InlineData("I(y > 0) ~ x + (1 | a) + (1 + x | a:b)", "binomial", false)]
    [InlineData("exp(y) ~ x + (1 | a/b)", "gamma", false)]
    [InlineData("b ~ x + (1 | a)", "ordinal", false)]
    [InlineData("w ~ x + (1 | a/b)", "poisson", false)]
    [InlineData(Slopes, "gaussian", false)]
    [InlineData(Slopes, "gaussian", true)]
    public void EM_and_Newton_find_one_mode_off_the_boundary(string formula, string family, bool reml)
    {
        var options = new FitOptions { Reml = reml, Points = 3 };
        GlmmFit Fit(FitOptions how) => Glmm.Fit(formula, Data.Table, Family.Parse(family), how);
        GlmmFit plain = Fit(options), newton = Fit(options with { Prior = new(), Optimizer = Optimizer.Newton });
        GlmmFit em = Fit(options with { Prior = new(), Optimizer = Optimizer.Em });

        Assert.Contains(plain.Warnings,
            warning => warning.Code == "boundary" && warning.Message.Contains("FitOptions.Prior", StringComparison.Ordinal));
        Assert.Null(plain.LogPosterior);
        Assert.True(newton.Converged && em.Converged);
        Assert.DoesNotContain(newton.Warnings, warning => warning.Code == "boundary");
        Assert.InRange(plain.LogLikelihood - newton.LogLikelihood, 0, 3);
        Assert.Equal(newton.LogPosterior.Value, em.LogPosterior.Value, 1e-6);
        Assert.Equal(newton.LogLikelihood, em.LogLikelihood, 1e-3);
    }

    [Theory]
    [InlineData(1e-9, 0)]
    [InlineData(1e9, 0)]
    [InlineData(1, 1e9)]
    public void The_default_rate_is_negligible_in_any_units(double scale, double shift)
    {
        GlmmFit none = Data.Fit(Slopes, new FitOptions { Prior = new() { Rate = 0 } });
        GlmmFit moved = Data.Response(row => shift + scale * row[0]).Fit(Slopes, new FitOptions { Prior = new() });
        LinearData.AssertSame(none, moved, 1e-3, scale, shift);
    }

    /// <summary>A fixed effect for each group leaves REML flat in the SD, so only the prior speaks.</summary>
    [Fact]
    public void Where_the_data_are_silent_the_mode_is_the_plausible_SD()
    {
        var options = new FitOptions { Reml = true, Prior = new() { Rate = 0, Sds = [new("a", "(Intercept)", 0.7)] } };
        Assert.Equal(0.7, Data.Fit("y ~ factor(a) + (1 | a)", options).Random[0].Sds[0].Estimate.Value, 1e-6);
    }

    /// <summary>With two units the restricted likelihood falls as 1 / SD, just as fast as the prior rises.</summary>
    [Theory]
    [InlineData(2, true)]
    [InlineData(3, false)]
    public void Too_few_units_to_hold_the_prior_are_warned_of(int units, bool warned)
    {
        var few = new LinearData([.. LinearData.Balanced(1, 0, 3).Rows.Where(row => row[2] < units)]);
        GlmmFit fit = few.Fit("y ~ x + (1 | a)", new FitOptions { Reml = true, Prior = new() });
        Assert.Equal(warned ? ["unidentified"] : [], fit.Warnings.Select(warning => warning.Code));
    }

    [Fact]
    public void Beside_latent_classes_the_prior_is_on_the_normal_level()
    {
        var counts = new Dictionary<string, ClassCount> { ["a"] = ClassCount.Parse("1") };
        var options = new FitOptions { Classes = counts, Prior = new() { Rate = 1e-4 } };
        LinearData data = Data.Response(row => 100 * row[0]);
        GlmmFit classes = data.Fit("y ~ x + (1 | a/b)", options), plain = data.Fit("y ~ x + (1 | a:b)", options with { Classes = null });

        Assert.Equal(plain.LogLikelihood, classes.LogLikelihood, 1e-4);
        Assert.Equal(plain.LogPosterior.Value, classes.LogPosterior.Value, 1e-6);
    }

    [Fact]
    public void Marginal_SDs_and_correlations_follow_from_the_covariances()
    {
        GlmmFit fit = Data.Fit(Slopes, new FitOptions { Prior = new() });
        (double first, double second) = (fit.Random[0].Sds[0].Estimate.Value, fit.Random[0].Sds[1].Estimate.Value);
        double outer = Math.Pow(fit.Random[1].Sds[0].Estimate.Value, 2), residual = Math.Pow(fit.Dispersion.Estimate.Value, 2);
        double cross = first * second * fit.Random[0].Correlations[0].Estimate.Value;
        double zero = outer + first * first, one = zero + 2 * cross + second * second;
        double sd0 = Math.Sqrt(zero + residual), sd1 = Math.Sqrt(one + residual);
        double[] expected =
            [sd0, sd1, zero / sd0 / sd0, (zero + cross) / sd0 / sd1, one / sd1 / sd1,
                outer / sd0 / sd0, outer / sd0 / sd1, outer / sd1 / sd1];

        Assert.Equal(["baseline", "x = 1"], fit.MarginalSds.Select(sd => sd.Name));
        var got = fit.MarginalSds.Concat(fit.Random.SelectMany(level => level.MarginalCorrelations));
        Assert.Equal(expected, got.Select(c => c.Estimate.Value), (a, b) => Math.Abs(a - b) < 1e-12);
        Assert.Contains("Implied marginal SDs and correlations", fit.Summary(), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("--prior-df 5", "needs --prior wishart")]
    [InlineData("--prior wishart --prior-df 2.5", "at least 3 for the effects of id")]
    [InlineData("--prior wishart --prior-rate -1", "rate must be zero or more")]
    [InlineData("--prior wishart --prior-sd 4", "takes TERM|GROUP=SD")]
    [InlineData("--prior wishart --prior-sd id=4,tos|id=2", "Repeat the flag")]
    [InlineData("--prior wishart --prior-sd tos|id=0", "the SD of tos in id must be positive")]
    [InlineData("--prior wishart --prior-sd trt|id=1", "not a random effect of id")]
    [InlineData("--prior wishart --prior-sd school=1", "not a group of this model")]
    [InlineData("--prior wishart --prior-sd id=1 --prior-sd 1|id=2", "two priors")]
    [InlineData("--prior wishart --prior-corr 1,tos|id=2", "from -1 to 1")]
    [InlineData("--prior wishart --prior-corr tos,tos|id=0", "does not estimate")]
    public void A_prior_that_cannot_be_used_is_one_clear_error(string flags, string message)
    {
        ToolRun run = Early(flags.Split(' '));
        Assert.Equal(2, run.Exit);
        Assert.Contains(message, run.Error, StringComparison.Ordinal);
    }

    private static ToolRun Early(params string[] flags) =>
        ToolRun.Of(["fit", Repository.Data("early.csv"), "cog ~ tos * trt + (tos | id)", "--family", "gaussian", "--json", .. flags]);
}
