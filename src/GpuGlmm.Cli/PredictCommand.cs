using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm predict</c>.</summary>
internal sealed class PredictCommand : Command
{
    public PredictCommand(Terminal terminal) : base("predict", "Predict from a saved model, with one line for each row of the data.")
    {
        Argument<string> model = this.Operand("MODEL", "A file from 'gpuglmm fit --save'.");
        Argument<string> data = this.Operand("DATA", "The data file, or - for standard input.");
        Option<string> type =
            this.Value("--type", "KIND", "conditional (default: with each unit's effects), fixed, or marginal (population-averaged).");
        Option<string> scale = this.Value("--scale", "NAME", "response (default) or link.");
        Option<string> level = this.Level();
        Option<bool> residuals = this.Switch("--residuals", "Add response, Pearson and deviance residuals.");
        Option<string[]> keep = this.Values("--keep", "COLUMN", "Columns of the data to copy to the output.");
        Option<string> output = this.Value("--output", "FILE", "Where to write. Default: CSV on standard output.");
        var reading = new DataFlags(this, terminal);
        SetAction(parsed =>
        {
            var options = new PredictOptions
            {
                Kind = (PredictionKind)parsed.Choice(type, "conditional", "fixed", "marginal"),
                LinkScale = parsed.Choice(scale, "response", "link") == 1,
                ConfidenceLevel = parsed.Level(level),
                Residuals = parsed.GetValue(residuals),
            };
            string path = new CommandFiles(parsed)
                .Reads(parsed.GetRequiredValue(model)).ReadsTable(parsed.GetRequiredValue(data)).WritesOrPrints(output);
            GlmmFit fit = terminal.LoadFit(parsed.GetRequiredValue(model));
            Table rows = reading.Read(parsed, parsed.GetRequiredValue(data));
            terminal.Warn(fit.WritePredictions(rows, path, options, parsed.Items(keep), terminal.Cancellation));
            return ExitCode.Success;
        });
    }
}
