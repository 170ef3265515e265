using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm test</c>.</summary>
internal sealed class TestCommand : Command
{
    public TestCommand(Terminal terminal) : base("test", "Test linear hypotheses about a saved model's coefficients, singly and jointly.")
    {
        Argument<string> model = this.Operand("MODEL", "A file from 'gpuglmm fit --save'.");
        var hypotheses = new Argument<string[]>("HYPOTHESIS")
        {
            Description = "An equation in the coefficients' names, in quotes, such as \"x1 - x2 = 0\".",
            Arity = ArgumentArity.ZeroOrMore,
        };
        Add(hypotheses);
        Option<string> pairs = this.Value("--pairs", "FACTOR", "Test the difference between each pair of a factor's levels.");
        Option<string> df = this.Value("--df", "METHOD", "normal or satterthwaite. Default: as the model was fitted.");
        Option<string> level = this.Level();
        var formats = new Formats(this);
        SetAction(parsed =>
        {
            Format format = formats.Read(parsed);
            string[] texts = parsed.GetValue(hypotheses) ?? [];
            if (Array.Find(texts, text => text.StartsWith("--", StringComparison.Ordinal)) is { } flag)
                throw new GlmmException(terminal.NoSuchFlag(Name, flag));
            if (parsed.GetValue(pairs) is null == (texts.Length == 0))
                throw new GlmmException($"Give either hypotheses, such as \"x1 - x2 = 0\", or {pairs.Name} FACTOR.");
            new CommandFiles(parsed).Reads(parsed.GetRequiredValue(model)).Prints();
            GlmmFit fit = terminal.LoadFit(parsed.GetRequiredValue(model));
            bool student = parsed.Choice(df, "normal", "satterthwaite") == 1;
            if (student && fit.Model.CovarianceSlopes is null)
                throw new GlmmException($"The saved model lacks what {OptionName.Satterthwaite} needs. Fit and save it with that flag.");
            if (!student && parsed.GetValue(df) is not null)
                fit = fit with { Model = fit.Model with { CovarianceSlopes = null } };
            HypothesisTest test = parsed.GetValue(pairs) is { } factor
                ? fit.TestPairs(factor, parsed.Level(level))
                : fit.Test(texts, parsed.Level(level));
            terminal.Out.Write(format.Write(test.Summary, test.ToJson, test.ToCsv, test.ToMarkdown));
            terminal.Warn(test.Warnings);
            return ExitCode.Success;
        });
    }
}
