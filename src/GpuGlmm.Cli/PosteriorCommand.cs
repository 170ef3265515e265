using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm posterior</c>.</summary>
internal sealed class PosteriorCommand : Command
{
    public PosteriorCommand(Terminal terminal) : base("posterior", "Draw plausible values of every unit's effects from their posterior.")
    {
        Argument<string> model = this.Operand("MODEL", "A file from 'gpuglmm fit --save'.");
        Argument<string> data = this.Operand("DATA", "The data that it was fitted to. Without them, the posteriors are taken as normal.");
        data.Arity = ArgumentArity.ZeroOrOne;
        Option<string> draws = this.Value("--draws", "N", "How many values for each effect, each a column. Default: 10.");
        Option<string> seed = this.Value("--seed", "N", "Default: 1.");
        Option<string> output = this.Value("--output", "FILE", "Where to write. Default: CSV on standard output.");
        var reading = new DataFlags(this, terminal);
        SetAction(parsed =>
        {
            (string saved, string? table) = (parsed.GetRequiredValue(model), parsed.GetValue(data));
            string path = new CommandFiles(parsed).Reads(saved).ReadsTable(table).WritesOrPrints(output);
            PlausibleValues values = terminal.LoadFit(saved).DrawEffects(
                table is null ? null : reading.Read(parsed, table), parsed.Whole(draws) ?? 10, parsed.Whole(seed) ?? 1,
                    terminal.Cancellation);
            values.Write(path);
            terminal.Warn(values.Warnings);
            return ExitCode.Success;
        });
    }
}
