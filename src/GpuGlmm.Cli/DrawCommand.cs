using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm draw</c>.</summary>
internal sealed class DrawCommand : Command
{
    public DrawCommand(Terminal terminal) : base("draw", "Draw new responses from a saved model, with one line for each row of the data.")
    {
        Argument<string> model = this.Operand("MODEL", "A file from 'gpuglmm fit --save'.");
        Argument<string> data = this.Operand("DATA", "The data file, or - for standard input.");
        Option<string> draws = this.Value("--draws", "N", "How many sets of responses, each a column. Default: 1.");
        Option<string> seed = this.Value("--seed", "N", "Default: 1.");
        Option<bool> conditional = this.Switch("--conditional", "Keep each unit's predicted effects, in place of drawing new ones.");
        Option<string[]> keep = this.Values("--keep", "COLUMN", "Columns of the data to copy to the output.");
        Option<string> output = this.Value("--output", "FILE", "Where to write. Default: CSV on standard output.");
        var reading = new DataFlags(this, terminal);
        SetAction(parsed =>
        {
            var options = new DrawOptions
            {
                Count = parsed.Whole(draws) ?? 1,
                Seed = parsed.Whole(seed) ?? 1,
                Conditional = parsed.GetValue(conditional),
            };
            (string saved, string table) = (parsed.GetRequiredValue(model), parsed.GetRequiredValue(data));
            string path = new CommandFiles(parsed).Reads(saved).ReadsTable(table).WritesOrPrints(output);
            GlmmFit fit = terminal.LoadFit(saved);
            terminal.Warn(fit.WriteResponses(reading.Read(parsed, table), path, options, parsed.Items(keep), terminal.Cancellation));
            return ExitCode.Success;
        });
    }
}
