using System.CommandLine;
using GpuGlmm.Inference;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm margins</c>.</summary>
internal sealed class MarginsCommand : Command
{
    public MarginsCommand(Terminal terminal)
        : base("margins", "Average a saved model's mean response, or a predictor's effect on it, over the random effects and the rows.")
    {
        Argument<string> model = this.Operand("MODEL", "A file from 'gpuglmm fit --save'.");
        Argument<string> data = this.Operand("DATA", "The rows to average over, or - for standard input.");
        Option<string[]> effects = this.Values("--effect", "COLUMN", "A predictor whose effect is wanted. Default without --at: all.");
        Option<string[]> at = this.Values("--at", "COLUMN=VALUES", "Values that all rows are set to in turn: time=0,6,12.");
        Option<string> scenarios = this.Value("--scenarios", "FILE", "For the R package: margins whose rows it has worked out.");
        Option<string> level = this.Level();
        Option<string> device = this.Value("--device", "NAME", "cpu (default), cuda[:N] or opencl[:N].");
        var formats = new Formats(this);
        Option<string> report = this.Value("--report", "FILE.html", "Write the model's report, with a plot of these margins.");
        var reading = new DataFlags(this, terminal);
        SetAction(parsed =>
        {
            Format format = formats.Read(parsed);
            var options = new MarginOptions
            {
                Effects = MarginValues.Names(effects, parsed),
                At = MarginValues.Settings(at, parsed),
                Scenarios = parsed.GetValue(scenarios) is { } file ? MarginScenarios.Read(file) : null,
                ConfidenceLevel = parsed.Level(level),
                Device = parsed.GetValue(device) ?? "cpu",
            };
            (string saved, string table) = (parsed.GetRequiredValue(model), parsed.GetRequiredValue(data));
            string? page = new CommandFiles(parsed).Reads(saved).ReadsTable(table).Prints().Writes(report);
            GlmmFit fit = terminal.LoadFit(saved);
            MarginTable margins = fit.Margins(reading.Read(parsed, table), options, terminal.Cancellation);
            terminal.Out.Write(format.Write(margins.Summary, margins.ToJson, margins.ToCsv, margins.ToMarkdown));
            terminal.Warn(margins.Warnings);
            if (page is not null)
                fit.WriteReport(page, margins);
            return ExitCode.Success;
        });
    }
}
