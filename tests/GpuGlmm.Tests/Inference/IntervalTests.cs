using GpuGlmm.Inference;
using GpuGlmm.Numerics;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Inference;

public class IntervalTests
{
    private static readonly FitOptions Profile = new() { Intervals = IntervalMethod.Profile };

    [Fact]
    public void Tails_and_quantiles_agree_with_MathNet()
    {
        foreach (double df in new[] { 1, 2, 3, 7.5, 40, 351.2, 1e5 })
        {
            foreach (double statistic in new[] { 1e-6, 0.3 * df, df, df + 2, df + 2.1, df + 3 * Math.Sqrt(2 * df),
                df + 30 * Math.Sqrt(df) })
                Near(1, ChiSquare.Tail(statistic, df) / SpecialFunctions.GammaUpperRegularized(df / 2, statistic / 2), 1e-8);
        }

        foreach (double level in new[] { 0.01, 0.5, 0.9, 0.95, 0.999999 })
            Near(Normal.InvCDF(0, 1, (1 + level) / 2), ChiSquare.NormalBound(level), 1e-9);
    }

    [Fact]
    public void Wald_intervals_and_rate_ratios_match_glmmTMB()
    {
        GlmmFit fit = Of(Melanoma, "melanoma", "poisson", new FitOptions { Points = 1 });
        AssertLimits(fit.All(), 5e-5, -0.325710, 0.197735, -0.0505516, -0.00588087, 0.176177, 0.274108, 0.220849, 0.620707);
        Assert.Equal("rate ratio", fit.RatioName);
        AssertLimits([.. fit.Ratios], 1e-5, Math.Exp(-0.0505516), Math.Exp(-0.00588087));
    }

    [Fact]
    public void A_correlation_has_an_interval_that_is_symmetric_in_atanh()
    {
        Coefficient r = Of(SleepSlopes, "sleepstudy", "gaussian", new FitOptions { ConfidenceLevel = 0.9 }).Random[0].Correlations[0];
        double centre = r.Estimate.Value, half = 1.6448536 * r.StandardError.Value / (1 - centre * centre);
        AssertLimits([r], 1e-6, Math.Tanh(Math.Atanh(centre) - half), Math.Tanh(Math.Atanh(centre) + half));
    }

    [Fact]
    public void Profile_intervals_match_lme4_on_sleepstudy()
    {
        GlmmFit fit = Of(SleepSlopes, "sleepstudy", "gaussian", Profile);
        Assert.Empty(fit.Warnings);
        AssertLimits(fit.All(), 3e-4, 237.68070, 265.12951, 7.358653, 13.575919, 14.38148, 37.71602, 3.801165, 8.753367, -0.481500,
            0.684986, 22.898266, 28.857997);
    }

    [Fact]
    public void A_profile_leaves_a_variance_of_zero_as_lme4_does() =>
        AssertLimits(
            Of("Yield ~ (1 | Batch)", "dyestuff2", "gaussian", Profile).All(), 1e-3, 4.31210, 7.01909, 0, 2.08404, 2.89283, 4.81583);

    [Fact]
    public void A_profile_under_quadrature_ends_where_a_refit_has_lost_the_critical_amount()
    {
        FitOptions options = new() { Points = 9 };
        GlmmFit fit = Of("use ~ urban + (1 | district)", "contraception", "binomial", options with { Intervals = IntervalMethod.Profile });
        foreach (double limit in new[] { fit.Fixed[1].Lower.Value, fit.Fixed[1].Upper.Value })
        {
            GlmmFit held =
                Of(FormattableString.Invariant($"use ~ offset({limit} * urban) + (1 | district)"), "contraception", "binomial", options);
            Near(3.841459, 2 * (fit.LogLikelihood - held.LogLikelihood), 1e-3);
        }
    }

    [Fact]
    public void A_size_that_the_data_do_not_bound_has_no_upper_limit()
    {
        // The variance is a little above the mean, so the Poisson is not rejected.
        Table counts = Table.FromColumns(("y", new double[] { 0, 1, 1, 2, 2, 3, 3, 3, 4, 4, 5, 6, 8, 1, 2, 5 }));
        GlmmFit fit = Glmm.Fit("y ~ 1", counts, Family.NegativeBinomial(), Profile);
        Assert.Null(fit.Dispersion.Upper);
        Assert.InRange(fit.Dispersion.Lower.Value, 0.5, fit.Dispersion.Estimate.Value);
        Assert.Empty(fit.Warnings);
    }

    [Fact]
    public void A_joint_test_and_profiles_match_glm()
    {
        GlmmFit fit = Of("use ~ age + children + urban", "contraception", "binomial", Profile with { ConfidenceLevel = 0.9 });
        Assert.Equal(["age", "children", "urban"], fit.Terms.Select(term => term.Term));
        Assert.Equal(3, fit.Terms[1].Df);
        Near(76.537338, fit.Terms[1].Statistic, 0.02);
        Near(Math.Pow(fit.Fixed[1].Estimate.Value, 2) / fit.FixedCovariance()[1][1], fit.Terms[0].Statistic, 1e-9);
        AssertLimits([fit.Fixed[1], fit.Fixed[5]], 2e-5, -0.036468053, -0.011666379, 0.624527447, 0.970644279);
    }

    [Fact]
    public void Options_that_make_no_sense_are_refused()
    {
        Assert.Contains("between 0 and 1",
            Assert.Throws<GlmmException>(() => Of(Melanoma, "melanoma", "poisson", new() { ConfidenceLevel = 95 })).Message);
        Assert.Contains(
            "robust", Assert.Throws<GlmmException>(() => Of(Melanoma, "melanoma", "poisson", Profile with { Robust = true })).Message);
    }

    private static void AssertLimits(Coefficient[] coefficients, double tolerance, params double[] limits)
    {
        Assert.Equal(limits.Length, 2 * coefficients.Length);
        foreach ((double expected, double? found) in limits.Zip(coefficients.SelectMany(c => new[] { c.Lower, c.Upper })))
            Near(expected, found, tolerance);
    }
}
