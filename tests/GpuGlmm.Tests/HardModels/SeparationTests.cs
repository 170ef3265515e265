namespace GpuGlmm.Tests.HardModels;

/// <summary>Data with no finite maximum, which must be named, beside data that only look so, which must be fitted.</summary>
public class SeparationTests
{
    [Theory]
    [InlineData("binomial", "logit", 100, 4, 15, -3)]
    [InlineData("binomial", "probit", 80, 4, 8, 0)]
    [InlineData("binomial", "cloglog", 80, 5, 10, -4)]
    [InlineData("ordinal", "logit", 60, 4, 20, 0)]
    [InlineData("binomial", "logit", 600, 3, 3, -8)]
    [InlineData("binomial", "cloglog", 200, 10, 3, -9)]
    [InlineData("poisson", "log", 300, 4, 2.5, -7)]
    public void Large_SDs_and_rare_events_have_a_finite_maximum(string family, string link, int groups, int rows, double sd,
        double intercept)
    {
        Sample sample =
            (new HardModel(Family.Parse(family, link), Effects.Intercept, groups, rows, sd, 5) { Intercept = intercept }).Draw();
        Verdict.IsMaximum(sample, sample.Fit());
    }

    [Theory]
    [InlineData("binomial")]
    [InlineData("ordinal")]
    public void A_long_tail_of_certain_responses_is_no_separation(string family)
    {
        Sample sample = (new HardModel(Family.Parse(family), Effects.Intercept, 30, 10, 1, 6) { Skew = 3 }).Draw();
        Verdict.IsMaximum(sample, sample.Fit());
    }

    [Theory]
    [InlineData("binomial", 30)]
    [InlineData("ordinal", 30)]
    [InlineData("binomial", 3000)]
    public void A_covariate_that_sorts_the_responses_is_named_unless_a_few_overlap(string family, int groups)
    {
        Sample sample = Sample.Draw(Family.Parse(family), groups, (_, _) => 10, 0, 1);
        Sample sorted = sample with { Y = sample.Column(i => sample.X[i] < 0 ? 0.0 : sample.X[i] < 1 || family == "binomial" ? 1 : 2) };
        int[] nearest = [.. sample.Column(i => i).OrderBy(i => Math.Abs(sample.X[i])).Take(6)];
        Sample overlapping = sorted with { Y = sorted.Column(i => nearest.Contains(i) ? 1 - sorted.Y[i] : sorted.Y[i]) };
        GlmmFit Plain(Sample some) => Glmm.Fit("y ~ x", some.Table, some.Family);

        IsNamed(sorted.Fit(), "x predicts");
        IsNamed(Plain(sorted), "x predicts");
        Verdict.HasNoFalseAlarm(Plain(overlapping));
    }

    [Theory]
    [InlineData("binomial", 30)]
    [InlineData("poisson", 30)]
    [InlineData("negbin", 30)]
    [InlineData("ordinal", 30)]
    [InlineData("binomial", 10_000)]
    [InlineData("poisson", 10_000)]
    public void A_few_rows_without_events_are_named_unless_one_has_an_event(string family, int groups)
    {
        Sample sample = Sample.Draw(Family.Parse(family), groups, (_, _) => 10, 0, 1, dispersion: 1);
        int[] marked = [.. sample.Column(i => i).Where(i => sample.Y[i] == 0).Take(8)];
        GlmmFit Fit(int[] rows) => Glmm.Fit("y ~ x + d + (1 | g)", sample.With(("d", sample.Column(rows.Contains))), sample.Family);

        IsNamed(Fit(marked), "dTRUE predicts");
        Verdict.HasNoFalseAlarm(Fit([.. marked, Array.IndexOf(sample.Y, 1)]));
    }

    [Fact]
    public void Responses_that_overlap_only_at_one_value_are_separated()
    {
        Sample sample = Sample.Draw(Family.Binomial(), 40, (_, _) => 10, 0, 1);
        double[] x = sample.Column(i => Math.Round(sample.X[i]));
        IsNamed((sample with { X = x, Y = sample.Column(i => x[i] == 0 ? sample.Y[i] : x[i] > 0 ? 1 : 0) }).Fit(), "x predicts");
    }

    [Theory]
    [InlineData("binomial", "logit", "(1 | g)", 200)]
    [InlineData("binomial", "probit", "(1 | g)", 30)]
    [InlineData("ordinal", "logit", "(1 | g)", 30)]
    [InlineData("binomial", "logit", "(1 | s/g)", 30)]
    [InlineData("binomial", "logit", "(1 + x | g)", 30)]
    public void Units_that_are_all_constant_end_soon_with_the_warning(string family, string link, string random, int groups)
    {
        Sample sample = Sample.Draw(Family.Parse(family, link), groups, (_, _) => 5, 0, 1);
        Table table = sample.With(
            ("z", sample.Column(i => sample.G[i] % (family == "ordinal" ? 3 : 2))), ("s", sample.Column(i => sample.G[i] / 5)));
        GlmmFit fit = Glmm.Fit("z ~ x + " + random, table, sample.Family);

        IsNamed(fit, "grows without limit");
        Assert.InRange(fit.Trace.Count, 1, 100);
    }

    private static void IsNamed(GlmmFit fit, string words) => Assert.True(
        fit.Warnings.Any(warning => warning.Code == "separation" && warning.Message.Contains(words, StringComparison.Ordinal)),
        Verdict.Describe(fit));
}
