using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Inference;

public class SurveyTests
{
    private const string Mixed = "use ~ urban + (1 | district)";

    /// <summary>The weights and strata of Reference/after.R.</summary>
    private static readonly Lazy<Table> Sample = new(() =>
    {
        (string[] header, List<string[]> rows) = Cells("contraception");
        return TableOf([.. header, "w", "v", "stratum"], rows.Select(string[] (row, i) =>
        [
            .. row, FormattableString.Invariant($"{1 + i % 5 * 0.37 + 0.5 * Number(row[1])}"), $"{1 + Number(row[0]) % 3}",
            $"{Number(row[0]) % 7}",
        ]));
    });

    private static readonly FitOptions Stratified = new() { SamplingWeights = "w", Strata = "stratum" };

    [Fact]
    public void A_stratified_sample_of_rows_matches_svyglm() =>
        Close(FromR("svyglm"), Figures(Fit("use ~ age + urban", Stratified)), 1e-4);

    [Theory]
    [InlineData(WeightScaling.Size, "survey.size", false)]
    [InlineData(WeightScaling.Effective, "survey.effective", false)]
    [InlineData(WeightScaling.Size, "survey.size", true)]
    public void Two_stages_match_direct_integration(WeightScaling scaling, string name, bool inParts)
    {
        GlmmFit fit = Fit(Mixed, Stratified with
        {
            LevelWeights = new Dictionary<string, string> { ["district"] = "v" },
            WeightScaling = scaling,
            Points = 11,
            DataRoom = inParts ? 4e5 : null,
        });
        Close(FromR(name), Figures(fit), 2e-4);
        Assert.Empty(fit.Warnings);
    }

    [Theory]
    [InlineData("gaussian")]
    [InlineData("poisson")]
    public void One_stratum_is_no_stratification_and_equal_inner_weights_scale_to_one(string family)
    {
        (string[] header, List<string[]> rows) = Cells("melanoma");
        Table data = TableOf([.. header, "all", "w"], rows.Select(string[] (row) => [.. row, "1", $"{row[0].Length}"]));
        const string Formula = "deaths ~ uvb + (1 | nation/region)";
        GlmmFit plain = Glmm.Fit(Formula, data, Family.Parse(family), new() { Robust = true });
        GlmmFit survey = Glmm.Fit(Formula, data, Family.Parse(family), new()
        {
            Strata = "all",
            LevelWeights = new Dictionary<string, string> { ["region"] = "w" },
            WeightScaling = WeightScaling.Effective,
        });
        Close([.. Figures(plain).Select(x => x.Value)], Figures(survey), 1e-4);
    }

    [Fact]
    public void Weights_of_the_wrong_kind_or_scale_are_warned_of()
    {
        Assert.Contains("look like sampling weights", Fit(Mixed, new() { Weights = "w" }).Warnings.Single().Message);
        Assert.Contains("Scale them", Fit(Mixed, new() { SamplingWeights = "w" }).Warnings.Single().Message);
        Assert.Empty(Fit(Mixed, new() { Weights = "v" }).Warnings);
        Comparison comparison = Glmm.Compare([Fit("use ~ age", Stratified), Fit("use ~ age + urban", Stratified)]);
        Assert.Contains("pseudo-likelihood", comparison.Warnings.Single().Message);
    }

    [Theory]
    [InlineData("district", "needs two clusters")]
    [InlineData("urban", "lies in one stratum")]
    public void Strata_that_give_no_variance_are_refused(string column, string reason) =>
        Assert.Contains(reason, Refusal(() => Fit(Mixed, new() { Strata = column })));

    private static GlmmFit Fit(string formula, FitOptions options) => Glmm.Fit(formula, Sample.Value, Family.Binomial(), options);

    private static double?[] Figures(GlmmFit fit) => [.. fit.All().Select(c => c.Estimate), .. fit.All().Select(c => c.StandardError)];
}
