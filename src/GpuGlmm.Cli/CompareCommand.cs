using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm compare</c>.</summary>
internal sealed class CompareCommand : Command
{
    public CompareCommand(Terminal terminal) : base("compare", "Compare saved models by likelihood-ratio tests, AIC and BIC.")
    {
        var models = new Argument<string[]>("MODEL") { Description = "Two or more saved models.", Arity = ArgumentArity.OneOrMore };
        Add(models);
        var formats = new Formats(this);
        SetAction(parsed =>
        {
            Format format = formats.Read(parsed);
            string[] paths = parsed.GetRequiredValue(models);
            new CommandFiles(parsed).Reads(paths).Prints();
            Comparison comparison = Glmm.Compare(Array.ConvertAll(paths, Glmm.Load), paths);
            terminal.Out.Write(format switch
            {
                Format.Json => comparison.ToJson() + "\n",
                Format.Csv => comparison.ToCsv(),
                Format.Markdown => comparison.ToMarkdown(),
                _ => comparison.Summary(),
            });
            terminal.Warn(comparison.Warnings);
            return ExitCode.Success;
        });
    }
}
