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

    /// <summary>One maximum suits the outlier and one the other rows, so the fit must also beat the estimates without that row.</summary>
    private static void CheckOutlier(string family, double outlier, int seed)
    {
        Sample sample = (Model(family, seed) with { Outlier = outlier }).Draw();
        GlmmFit fit = sample.Fit(Effects.Slope);
        double top = Verdict.IsMaximum(sample, fit, Effects.Slope);

        Assert.True(top > sample.Exact(sample.WithoutFirstRow().Fit(Effects.Slope), Effects.Slope) - 0.01, Verdict.Describe(fit));
    }
}
