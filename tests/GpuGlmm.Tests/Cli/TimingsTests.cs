using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Cli;

public class TimingsTests
{
    private static readonly string[] Fit =
        ["fit", Repository.Data("abortion.csv"), "yes ~ (1 | district)", "--family", "poisson", "--json"];

    [Fact]
    public void The_stages_come_in_order_and_share_out_the_passes_of_the_fit()
    {
        ToolRun run = ToolRun.Of([.. Fit, "--points", "5", "--timings"]);
        Match[] rows = Regex.Matches(run.Error, @"^  (\S.*?) +\d+\.\d{3} *(\d*)$", RegexOptions.Multiline).ToArray();
        Assert.Matches(
            @"^starting the device;reading;preparing;packing;(search: \w+, \d points;)+"
                + "standard errors and checks;intervals and details;total$",
            string.Join(';', rows.Select(row => row.Groups[1].Value)));

        int[] passes = [.. rows.Select(row => int.Parse("0" + row.Groups[2].Value, CultureInfo.InvariantCulture))];
        int expected = JsonElement.Parse(run.Out).GetProperty("passes").GetInt32();
        Assert.Equal((expected, expected), (passes[..^1].Sum(), passes[^1]));
    }

    [Fact]
    public void They_are_printed_only_if_asked_for() => Assert.DoesNotContain("Timings", ToolRun.Of(Fit).Error);
}
