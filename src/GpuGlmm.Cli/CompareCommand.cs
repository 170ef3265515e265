using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm compare</c>.</summary>
internal sealed class CompareCommand : Command
{
    public CompareCommand(Terminal terminal) : base("compare", "Compare saved models by likelihood-ratio tests, AIC and BIC.")
    {
        var models = new Argument<string[]>("MODEL") { Description = "Two or more saved models.", Arity = ArgumentArity.OneOrMore };
        Add(models);
        Option<string[]> names = this.Values("--name", "NAME", "What to call a model. Give it once for each. Default: its file.");
        var formats = new Formats(this);
        Option<string> bootstrap = this.Value("--bootstrap", "N", "Add p-values from N parametric bootstrap replicates. It needs --data.");
        Option<string> data = this.Value("--data", "FILE", "The data that the models were fitted to.");
        Option<string> seed = this.Value("--seed", "N", "The seed of the bootstrap. Default: 1.");
        var reading = new DataFlags(this, terminal);
        SetAction(parsed =>
        {
            Format format = formats.Read(parsed);
            string[] paths = parsed.GetRequiredValue(models);
            if (parsed.GetValue(bootstrap) is null != parsed.GetValue(data) is null)
                throw new GlmmException(
                    $"{bootstrap.Name} and {data.Name} go together: a bootstrap refits the models, so it needs their rows.");
            new CommandFiles(parsed).Reads(paths).ReadsTable(parsed.GetValue(data)).Prints();
            string[] called = parsed.GetValue(names) is [_, ..] given ? given : paths;
            Comparison comparison = Glmm.Compare(Array.ConvertAll(paths, terminal.LoadFit), called);
            if (parsed.Whole(bootstrap) is { } count)
            {
                using var progress = new ProgressLine(terminal, count);
                Table rows = reading.Read(parsed, parsed.GetValue(data)!);
                comparison = Glmm.Bootstrap(comparison, rows, count, parsed.Whole(seed) ?? 1, progress, terminal.Cancellation);
            }

            terminal.Out.Write(format.Write(comparison.Summary, comparison.ToJson, comparison.ToCsv, comparison.ToMarkdown));
            terminal.Warn(comparison.Warnings);
            return ExitCode.Success;
        });
    }
}
