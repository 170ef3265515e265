using GpuGlmm.Estimation;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.HardModels;

/// <summary>Random slopes on a covariate that is skewed, or has one value far out.</summary>
public class ExtremeCovariateTests
{
    [Theory]
    [InlineData("gaussian", 999)]
    [InlineData("gaussian", -1e5)]
    [InlineData("poisson", 1e5)]
    [InlineData("binomial", -999)]
    public void One_outlier_does_not_hold_the_search(string family, double outlier) => CheckOutlier(family, outlier, seed: 1);

    /// <summary>The response is drawn before x is replaced, so of an outlier's two signs one is on the wrong side.</summary>
    [Theory]
    [Trait("Category", "Exhaustive")]
    [InlineData("binomial", 1e5)]
    [InlineData("binomial", -1e5)]
    [InlineData("poisson", -999)]
    [InlineData("negbin", 999)]
    [InlineData("negbin", -999)]
    [InlineData("gamma", 999)]
    [InlineData("gamma", -1e5)]
    [InlineData("ordinal", 999)]
    [InlineData("ordinal", -999)]
    public void One_outlier_does_not_hold_the_search_in_any_family(string family, double outlier) => CheckOutlier(family, outlier, seed: 2);

    [Theory]
    [Trait("Category", "Exhaustive")]
    [InlineData("binomial")]
    [InlineData("poisson")]
    [InlineData("gaussian")]
    [InlineData("negbin")]
    [InlineData("gamma")]
    [InlineData("ordinal")]
    public void A_lognormal_covariate_gives_the_maximum(string family)
    {
        Sample sample = (Model(family, seed: 3) with { Skew = 1.5, SecondSd = 0.4 }).Draw();
        Verdict.IsMaximum(sample, sample.Fit(Effects.Slope), Effects.Slope);
    }

    [Fact]
    public void An_outlier_leaves_the_standard_errors_right() =>
        CheckErrors(new(Family.Binomial(), Effects.Slope, 20, 8, 1, 5) { Outlier = 999 });

    [Theory]
    [Trait("Category", "Exhaustive")]
    [InlineData("probit", 53, 0, 999.0)]
    [InlineData("cloglog", 65, 0, 999.0)]
    [InlineData("cloglog", 425, 0, 30.0)]
    [InlineData("probit", 448, 1.5, null)]
    public void So_do_other_links_and_a_skewed_covariate(string link, int seed, double skew, double? outlier) =>
        CheckErrors(new(Family.Parse("binomial", link), Effects.Slope, 20, 8, 1, seed) { Skew = skew, Outlier = outlier });

    /// <summary>
    /// A slope that an interaction shares, or that is independent of the intercept, moves the outlier's edge in other ways.
    /// </summary>
    [Theory]
    [InlineData("y ~ x * arm + (1 + x | g)")]
    [InlineData("y ~ x + (1 + x || g)")]
    [InlineData("y ~ x + (1 + x | s) + (1 | g)")]
    public void Anchored_nodes_give_a_smooth_likelihood_that_is_the_same_integral(string formula)
    {
        Sample sample = (Model("binomial", seed: 1) with { Outlier = -999 }).Draw();
        Table table = sample.With(("arm", sample.Column(i => (i + 1) % 2)), ("s", sample.Column(i => sample.G[i] / 2)));
        using var test = new TestProblem(formula, table, sample.Family.Model, new FitOptions());
        int[] points = [.. test.Problem.Parameters.Levels.Select(level => level.Dimensions == 2 ? 85 : 5)];
        var rule = new QuadratureObjective(test.Problem, points, adapted: true);
        double[] x = test.Problem.Parameters.Start(test.Problem.Facts);
        double[][] line = [.. Enumerable.Range(0, 9).Select(k => x.Select((value, i) => value + 0.01 * k * Math.Cos(3 * i)).ToArray())];
        double[] values = rule.ValuesAround(x, line);

        Assert.Equal(rule.Values([x], move: false)[0], values[0], 1e-8);
        Assert.Equal(rule.Values([line[^1]], move: false)[0], values[^1], 0.05);
        Assert.All(Enumerable.Range(0, 5), k =>
            Assert.Equal(0, values[k] - 4 * values[k + 1] + 6 * values[k + 2] - 4 * values[k + 3] + values[k + 4], 1e-4));
    }

    /// <summary>The model without the outer level is a special case, and brute force gives its likelihood.</summary>
    [Theory]
    [InlineData("gaussian")]
    [InlineData("poisson")]
    public void A_second_level_can_only_raise_the_maximum(string family)
    {
        Sample sample = (Model(family, seed: 4) with { Outlier = 999 }).Draw();
        GlmmFit inner = sample.Fit(Effects.Slope);
        GlmmFit both = Glmm.Fit("y ~ x + (1 + x | g) + (1 | s)", sample.With(("s", sample.Column(i => sample.G[i] / 4))), sample.Family);

        Verdict.HasNoFalseAlarm(both);
        Assert.InRange(both.LogLikelihood - Verdict.HasTrueLikelihood(sample, inner, Effects.Slope), -Verdict.PromisedError, 5);
    }

    /// <summary>The outlier's two thresholds both lie where the upper tail is below any number that a double can hold.</summary>
    [Fact]
    public void An_outlier_far_in_the_short_tail_of_the_cloglog_link_does_not_stop_the_search()
    {
        Sample sample = new HardModel(Family.Ordinal(Link.Cloglog), Effects.Slope, 20, 8, 1, 502) { Outlier = -9999 }.Draw();
        Verdict.HasTrueLikelihood(sample, sample.Fit(Effects.Slope, new FitOptions { Points = 5 }), Effects.Slope);
    }

    private static HardModel Model(string family, int seed) =>
        new(Family.Parse(family), Effects.Slope, 16, 8, 1, seed) { SecondSd = family == "gaussian" ? 2 : 0.8 };

    private static void CheckErrors(HardModel model)
    {
        Sample sample = model.Draw();
        Verdict.IsExact(sample.Fit(Effects.Slope), at => sample.Exact(at, Effects.Slope));
    }

    /// <summary>One maximum suits the outlier and one the other rows, so the fit must also beat the estimates without that row.</summary>
    private static void CheckOutlier(string family, double outlier, int seed)
    {
        Sample sample = (Model(family, seed) with { Outlier = outlier }).Draw();
        GlmmFit fit = sample.Fit(Effects.Slope);
        double top = Verdict.IsMaximum(sample, fit, Effects.Slope);

        Assert.True(top > sample.Exact(sample.WithoutFirstRow().Fit(Effects.Slope), Effects.Slope) - 0.01, Verdict.Describe(fit));
    }
}
