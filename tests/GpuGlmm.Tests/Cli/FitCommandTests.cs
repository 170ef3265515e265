using System.Text.Json.Nodes;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Cli;

public class FitCommandTests
{
    private static readonly string[] Abortion =
        ["fit", Repository.Data("abortion.csv"), "cbind(yes, 7 - yes) ~ factor(year) + religion + (1 | district/person)"];

    [Fact]
    public void The_summary_has_the_estimates_and_standard_error_stays_empty()
    {
        var run = ToolRun.Of([.. Abortion, "--family", "binomial", "--points", "20"]);

        Assert.Equal((0, ""), (run.Exit, run.Error));
        Assert.Contains("-1708.954", run.Out);
        Assert.Matches(@"religionNone +1\.4690 +0\.351\d", run.Out);
        Assert.Matches(@"district:person +SD \(Intercept\) +1\.2297", run.Out);
    }

    [Fact]
    public void Points_may_be_given_by_level_and_are_listed_from_the_innermost()
    {
        JsonNode fit = ToolRun.Of([.. Abortion, "--family", "binomial", "--points", "district=5,person=15", "--json"]).Json;

        Assert.Equal([15, 5], fit["quadrature"]["points"].AsArray().Select(points => (int)points));
        Assert.Equal(["district:person", "district"], fit["random"].AsArray().Select(level => (string)level["group"]));
        Assert.Null(fit["dispersion"]);
    }

    [Fact]
    public void A_fit_that_does_not_converge_exits_with_3_and_still_prints()
    {
        var run = ToolRun.Of([.. Abortion, "--family", "binomial", "--max-iterations", "1", "--json"]);

        Assert.Equal(3, run.Exit);
        Assert.False((bool)JsonNode.Parse(run.Out)["converged"]);
        Assert.Contains("warning (convergence)", run.Error);
    }

    [Fact]
    public void An_interrupt_prints_no_result()
    {
        var run = ToolRun.Of([.. Abortion, "--family", "binomial"], new CancellationToken(canceled: true));
        Assert.Equal((130, ""), (run.Exit, run.Out));
    }

    [Theory]
    [InlineData("", "--family is missing")]
    [InlineData("--famly binomial", "Did you mean '--family'?")]
    [InlineData("--family logistic", "no family 'logistic'")]
    [InlineData("--family poisson --link probit", "no link 'probit'")]
    [InlineData("--family binomial --points many", "--points takes a whole number")]
    [InlineData("--family binomial --points 0", "must be from 1 to")]
    [InlineData("--family binomial --points school=3", "school")]
    [InlineData("--family binomial --points 1 --quadrature ordinary", "One ordinary point")]
    [InlineData("--family binomial --optimizer newtom", "Did you mean 'newton'?")]
    [InlineData("--family binomial --threads 0", "threads")]
    [InlineData("--family binomial --device tpu", "tpu")]
    public void Bad_flags_get_one_message_and_exit_2(string flags, string message)
    {
        var run = ToolRun.Of([.. Abortion, .. flags.Split(' ', StringSplitOptions.RemoveEmptyEntries)]);

        Assert.Equal((2, ""), (run.Exit, run.Out));
        Assert.Contains(message, Assert.Single(run.Error.Split('\n', StringSplitOptions.RemoveEmptyEntries)));
    }

    [Fact]
    public void A_grid_that_is_too_large_gets_its_cost_and_points_that_would_work()
    {
        var run = ToolRun.Of("fit", Repository.Data("abortion.csv"), "yes ~ 1 + (y83 + y84 + y85 | district/person)", "--family", "poisson",
            "--quadrature", "ordinary", "--points", "20");

        Assert.Equal(2, run.Exit);
        Assert.Contains("2.56E+10 nodes", run.Error);
        Assert.Contains("--points 6 or fewer", run.Error);
    }
}
