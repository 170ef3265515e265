using System.Text.Json.Nodes;
using GpuGlmm.Tests.Support;
using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Inference;

public class HypothesisTests
{
    private const string Ages = "age ~ urban + children + (1 | district)";

    private static readonly Lazy<GlmmFit> Plain = new(() => Of("use ~ age + I(age^2) + children * urban", "contraception", "binomial"));

    [Theory]
    [InlineData("childrenn3+ - childrenn2 = 0", -1, 1, 0)]
    [InlineData("childrenn3+=childrenn2", -1, 1, 0)]
    [InlineData("`childrenn3+`+childrenn2 == .5", 1, 1, -0.5)]
    [InlineData("-(childrenn2 + childrenn3+) / 2 + 1e0 = childrenn2 * 2", -2.5, -0.5, 1)]
    public void A_hypothesis_is_the_combination_that_it_spells(string text, double a, double b, double constant)
    {
        GlmmFit fit = Plain.Value;
        double[][] v = fit.FixedCovariance();
        HypothesisTest test = fit.Test([text]);
        Coefficient found = Assert.Single(test.Estimates);
        Near(a * fit.Fixed[4].Estimate + b * fit.Fixed[5].Estimate + constant, found.Estimate, 1e-12);
        Near(Math.Sqrt(a * a * v[4][4] + 2 * a * b * v[4][5] + b * b * v[5][5]), found.StandardError, 1e-12);
        Near(test.PValues[0], test.Joint.PValue, 1e-12);
    }

    [Theory]
    [InlineData("children")]
    [InlineData("childrenn1 = childrenn2 = childrenn3+ = 0")]
    [InlineData("childrenn1", "childrenn2", "childrenn1 - childrenn2", "childrenn3+")]
    public void A_joint_test_counts_only_independent_hypotheses(params string[] texts)
    {
        TermTest joint = Plain.Value.Test(texts).Joint;
        Assert.Equal(3, joint.Df);
        Near(Plain.Value.Terms.Single(term => term.Term == "children").Statistic, joint.Statistic, 1e-8);
    }

    [Theory]
    [InlineData("Did you mean 'age'", "agee = 0")]
    [InlineData("not linear", "age * I(age ^ 2) = 0")]
    [InlineData("not closed", "(age = 0")]
    [InlineData("lacks a coefficient", "age = ")]
    [InlineData("says nothing", "age - age = 1")]
    [InlineData("divides by zero", "age / 0")]
    [InlineData("should be", "age > 0")]
    [InlineData("contradicts", "age = 0", "childrenn1:urban = 0", "age + childrenn1:urban = 1")]
    public void A_faulty_hypothesis_gets_its_reason(string reason, params string[] texts) =>
        Assert.Contains(reason, Refusal(() => Plain.Value.Test(texts)));

    [Theory]
    [InlineData("use ~ children * urban + children * age")]
    [InlineData("use ~ 0 + children + children:urban + children:age")]
    [InlineData("use ~ ordered(children) * urban + ordered(children) * age")]
    public void Pairs_match_emmeans_under_any_coding(string formula)
    {
        HypothesisTest test = Of(formula.Replace("urban", "factor(urban)"), "contraception", "binomial").TestPairs("children");
        Close(FromR("pairs.estimate"), test.Estimates.Select(c => c.Estimate), 1e-5);
        Close(FromR("pairs.se"), test.Estimates.Select(c => c.StandardError), 1e-4);
        Close(FromR("pairs.holm"), test.AdjustedPValues, 2e-3);
        Assert.Equal(("n1 - n0", 3, "interaction"), (test.Estimates[0].Name, test.Joint.Df, test.Warnings.Single().Code));
    }

    [Theory]
    [InlineData(true, "reml")]
    [InlineData(false, "ml")]
    public void Satterthwaites_tests_match_lmerTest(bool reml, string name)
    {
        GlmmFit fit = Of(Ages, "contraception", "gaussian", new() { Reml = reml, Satterthwaite = true });
        Close(FromR("df." + name), fit.Fixed.Select(c => c.Df), 1e-3);
        Close(FromR("term." + name), [fit.Terms[1].Statistic / 3, fit.Terms[1].DenominatorDf], 1e-4);
        if (reml)
            return;
        HypothesisTest test = fit.Test(["urban + childrenn2 - childrenn3+ = -3"]);
        Coefficient c = test.Estimates[0];
        Close(FromR("contrast"), [c.Df, c.Estimate / c.StandardError, test.PValues[0]], 1e-3);
    }

    [Fact]
    public void Satterthwaites_tests_hold_with_slopes_and_on_the_boundary()
    {
        (string[] header, List<string[]> rows) = Cells("sleepstudy");
        Table unbalanced = TableOf(header, rows.Where((_, i) => i + 1 is not ((>= 3 and <= 9) or 25 or (>= 41 and <= 44))));
        FitOptions options = new() { Reml = true, Satterthwaite = true };
        GlmmFit fit = Glmm.Fit(SleepSlopes, unbalanced, Family.Gaussian(), options);
        Close(FromR("sleep.df"), fit.Fixed.Select(c => c.Df), 5e-4);
        Close(FromR("sleep.lower"), fit.Fixed.Select(c => c.Lower), 1e-4);
        Close(FromR("sleep.p")[1..], [(double)JsonNode.Parse(fit.ToJson())["fixed"][1]["p"]], 5e-3);
        Close(FromR("boundary.df"), [Of("Yield ~ (1 | Batch)", "dyestuff2", "gaussian", options).Fixed[0].Df], 1e-3);
    }

    [Fact]
    public void Few_clusters_bring_the_suggestion_of_t_tests()
    {
        Assert.Contains("with 18 clusters, consider --df satterthwaite", Of(SleepSlopes, "sleepstudy", "gaussian").Summary());
        Assert.Equal("few-clusters", Of("uvb ~ (1 | nation)", "melanoma", "gaussian").Warnings.Single().Code);
        Assert.Empty(Of("uvb ~ (1 | nation)", "melanoma", "gaussian", new() { Satterthwaite = true }).Warnings);
        Assert.Contains("gaussian", Refusal(() => Of(Melanoma, "melanoma", "poisson", new() { Satterthwaite = true })));
    }

    [Fact]
    public void The_tool_tests_a_model_of_the_first_release_and_says_what_it_lacks()
    {
        string model = Path.Combine(Repository.Root, "tests", "GpuGlmm.Tests", "Reports", "model-v1.json");
        Coefficient uvb = Glmm.Load(model).Fixed[1];
        JsonNode json = ToolRun.Of("test", model, "-uvb = 0", "--json").Json;
        Near(-uvb.Estimate, (double)json["estimates"][0]["estimate"], 1e-12);
        Near(Math.Pow((uvb.Estimate / uvb.StandardError).Value, 2), (double)json["chisq"], 1e-9);
        Assert.Contains("lacks what --df satterthwaite needs", ToolRun.Of("test", model, "uvb", "--df", "satterthwaite").Error);
    }
}
