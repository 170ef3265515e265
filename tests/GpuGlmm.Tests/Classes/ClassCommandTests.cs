using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Classes;

public class ClassCommandTests
{
    [Fact]
    public void A_range_reports_its_candidates_and_the_classes_of_the_best()
    {
        JsonNode json = Run("(1 | Center)", "--classes", "Center=2-4", "--starts", "6", "--seed", "3", "--json").Json;
        JsonArray classes = json["random"][0]["classes"].AsArray();
        JsonNode chosen = json["classCandidates"].AsArray().Single(candidate => (bool)candidate["chosen"]);
        Assert.Equal((classes.Count, 6, (double)json["bic"]), ((int)chosen["classes"][0], (int)chosen["starts"], (double)chosen["bic"]));
        Assert.Equal(1, classes.Sum(one => (double)one["probability"]), 1e-12);
        double variance = classes.Sum(one => (double)one["probability"] * Math.Pow((double)one["location"][0], 2));
        Assert.Equal(Math.Sqrt(variance), (double)json["random"][0]["sd"][0], 1e-12);

        string summary = Run("(1 | Center)", "--classes", "Center=3").Out;
        Match starts = Regex.Match(summary, @"Center +1 +probability[\s\S]*reached this maximum: (\d+) of (\d+)\b");
        Assert.True(starts.Success, summary);
        (int reached, int made) = (int.Parse(starts.Groups[1].Value, null), int.Parse(starts.Groups[2].Value, null));
        Assert.InRange(made, 20, 300);
        Assert.InRange(reached, 3, made);
        Assert.DoesNotContain("Quadrature", summary, StringComparison.Ordinal);
    }

    [Fact]
    public void Too_few_iterations_end_as_not_converged() =>
        Assert.Equal(3, Run("(1 | Center)", "--classes", "Center=3", "--max-iterations", "1").Exit);

    [Theory]
    [InlineData("(1 | Center)", "--classes 3", "GROUP=K")]
    [InlineData("(1 | Center)", "--classes Center=many", "range such as 2-6")]
    [InlineData("(1 | Center)", "--classes Center=0", "from 1 to 50")]
    [InlineData("(1 | Center)", "--classes Center=4-2", "must rise")]
    [InlineData("(1 | Center)", "--classes Center=23", "22 units")]
    [InlineData("(1 | Center)", "--classes Centre=2", "not a group")]
    [InlineData("1", "--classes Center=2", "no random effects")]
    [InlineData("(1 | Center)", "--classes Center=2 --starts 0", "starts")]
    [InlineData("(1 | Center)", "--classes Center=2 --points Center=5", "takes no quadrature points")]
    [InlineData("(Total || Center)", "--classes Center=2", "single bar")]
    [InlineData("(1 | Center/Treatment)", "--classes Center=1-11,Treatment=1-10", "110 models")]
    public void A_bad_request_names_its_cause(string random, string flags, string message)
    {
        ToolRun run = Run(random, flags.Split(' '));
        Assert.Equal(2, run.Exit);
        Assert.Contains(message, run.Error, StringComparison.Ordinal);
    }

    private static ToolRun Run(string random, params string[] flags) => ToolRun.Of(
        ["fit", Repository.Data("betablocker.csv"), "cbind(Deaths, Total - Deaths) ~ Treatment + " + random, "--family", "binomial",
            .. flags]);
}
