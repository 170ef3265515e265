using System.Text.RegularExpressions;
using GpuGlmm.Cli;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Cli;

/// <summary>A message names a C# member to a C# caller, and a flag to a user of the tool.</summary>
public class OptionNameTests
{
    [Fact]
    public void No_text_in_the_library_names_a_flag()
    {
        // A whole command, such as 'gpuglmm devices --check', is something that any user can run. The page's CSS has variables.
        var flag = new Regex(@"(?<![-\w)\]])(?<!'gpuglmm \w+ |var\()--[a-z]");
        Assert.Empty(
            from file in Directory.EnumerateFiles(Path.Combine(Repository.Root, "src", "GpuGlmm"), "*.cs", SearchOption.AllDirectories)
            where Path.GetFileName(file) is not ("OptionName.cs" or "PageStyle.cs")
            from line in File.ReadLines(file).Index()
            where !line.Item.TrimStart().StartsWith("//", StringComparison.Ordinal)
                && Regex.Matches(line.Item, @"""(\\.|[^""\\])*""").Any(text => flag.IsMatch(text.Value))
            select $"{Path.GetFileName(file)}:{line.Index + 1} should use OptionName");
    }

    [Fact]
    public void Every_member_and_flag_exists()
    {
        string[] flags = [.. Tool.Root(new Terminal(TextWriter.Null, TextWriter.Null, false, default)).Subcommands
            .SelectMany(command => command.Options).Select(option => option.Name)];
        Assert.All(OptionName.All, option =>
        {
            GroupCollection member = Regex.Match(option.Member, @"(\w+)\.(\w+)").Groups;
            Assert.NotEmpty(typeof(Glmm).Assembly.GetType($"GpuGlmm.{member[1]}", throwOnError: true)!.GetMember(member[2].Value));
            Assert.Contains(Regex.Match(option.Flag, "--[a-z-]+").Value, flags);
        });
    }

    [Fact]
    public void The_tool_words_options_and_their_values()
    {
        string message = $"Use {OptionName.Points.Set(6)}, {OptionName.AutoPoints}, {OptionName.Factors.Set("f", 3)} or {OptionName.Reml}.";
        Assert.Equal(
            "Use FitOptions.Points = 6, FitOptions.Points = null, SimulationOptions.Factors = { f: 3 } or FitOptions.Reml.", message);
        Assert.Equal("Use --points 6, --points auto, --factor f=3 or --reml.", OptionName.ForTool(message));
    }
}
