using GpuGlmm.Tests.Inference;
using GpuGlmm.Tests.Support;
using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Cli;

public sealed class InferenceCommandTests : IDisposable
{
    private static readonly string Counts = Repository.Data("melanoma.csv");

    private readonly OutputFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void A_fit_is_saved_compared_and_used_to_predict()
    {
        Assert.Equal(0, Fit(Melanoma, "--save", folder["large.json"], "--effects", folder["effects.csv"]).Exit);
        Assert.Equal(0, Fit(Melanoma.Replace("uvb + ", ""), "--save", folder["small.json"], "--no-effects").Exit);
        Assert.Equal(1, (int)ToolRun.Of("compare", folder["large.json"], folder["small.json"], "--json").Json["models"][1]["df"]);

        string[] effects = File.ReadAllLines(folder["effects.csv"]);
        Assert.Equal(("group,level,term,estimate,std.error,nation,region", 1 + 78 + 9), (effects[0], effects.Length));
        Assert.Matches(@"^nation:region,Belgium:1,\(Intercept\),[^,]+,[^,]+,Belgium,1$", effects[1]);

        ToolRun run =
            ToolRun.Of("predict", folder["large.json"], Counts, "--keep", "county", "--residuals", "--output", folder["rows.csv"]);
        Assert.Equal((0, ""), (run.Exit, run.Error));
        string[] rows = File.ReadAllLines(folder["rows.csv"]);
        Assert.Equal(("county,prediction,se,lower,upper,new,residual,pearson,deviance", 355), (rows[0], rows.Length));
        Near(Of(Melanoma, "melanoma", "poisson").Predict(Data("melanoma"))["prediction"][353], Number(rows[^1].Split(',')[1]), 1e-9);
        Assert.Contains("no unit effects", ToolRun.Of("predict", folder["small.json"], Counts).Error);
    }

    [Fact]
    public void A_plain_fit_makes_no_pass_for_details() =>
        Assert.Equal(
            Of(Melanoma, "melanoma", "poisson", new() { Details = FitDetails.None }).Evaluations, (int)Fit(Melanoma,
                "--json").Json["passes"]);

    [Fact]
    public void Estimates_come_as_text_CSV_and_Markdown()
    {
        Assert.Matches(@"(?s)5% +95%.*Rate ratios.*Overdispersion check", Fit(Melanoma, "--level", "90", "--overdispersion").Out);
        string[] csv = Of(SleepSlopes, "sleepstudy", "gaussian").ToCsv().TrimEnd().Split('\n');
        Assert.Equal("effect,group,term,estimate,std.error,statistic,p.value,conf.low,conf.high", csv[0]);
        Assert.Equal(
            ["(Intercept)", "Days", "sd__(Intercept)", "sd__Days", "cor__(Intercept).Days", "sd__Observation"],
            csv[1..].Select(line => line.Split(',')[2]));
        Assert.Contains(@"| Threshold 1\|2 |", Of("rating ~ temp", "wine", "ordinal").ToMarkdown());
    }

    [Theory]
    [InlineData("--level takes", "--level", "1.5")]
    [InlineData("not both", "--json", "--format", "csv")]
    [InlineData("folder does not exist", "--save", "no/such/folder/model.json")]
    public void Bad_flags_get_one_message(string message, params string[] flags)
    {
        ToolRun run = Fit(Melanoma, flags);
        Assert.Equal((2, ""), (run.Exit, run.Out));
        Assert.Contains(message, run.Error);
    }

    [Fact]
    public void The_data_file_is_never_overwritten()
    {
        File.Copy(Counts, folder["data.csv"]);
        Assert.Contains(
            "overwrite", ToolRun.Of("fit", folder["data.csv"], Melanoma, "--family", "poisson", "--effects", folder["data.csv"]).Error);
        Assert.Equal(File.ReadAllText(Counts), File.ReadAllText(folder["data.csv"]));
    }

    private static ToolRun Fit(string formula, params string[] flags) =>
        ToolRun.Of(["fit", Counts, formula, "--family", "poisson", .. flags]);
}
