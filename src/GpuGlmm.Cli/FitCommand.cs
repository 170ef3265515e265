using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm fit</c>.</summary>
internal sealed class FitCommand : Command
{
    public FitCommand(Terminal terminal) : base("fit", "Fit a model to a data file.")
    {
        Argument<string> data = this.Operand("DATA", "The data file, or - for standard input.");
        Argument<string> formula = this.Operand("FORMULA", "The model in lme4's notation, in quotes.");
        var flags = new FitFlags(this, terminal);
        var reading = new DataFlags(this, terminal);
        var outputs = new FitOutputs(this, formula);
        var scale = new ScaleFlags(this, data);
        Option<bool> timed = this.Switch("--timings", "Print where the time went, on standard error.");
        SetAction(parsed =>
        {
            Family family = flags.Family(parsed);
            FitOptions options = outputs.Extend(parsed, scale.Extend(parsed, flags.Options(parsed)));
            bool writes = !options.Mpi || Mpi.Rank == 0;
            if (writes)
            {
                CommandFiles files = new CommandFiles(parsed).ReadsTable(parsed.GetRequiredValue(data)).Prints();
                scale.CheckFiles(files);
                outputs.CheckFiles(files);
            }

            Table table = reading.Read(parsed, parsed.GetRequiredValue(data));
            WarmUp.Start(parsed.GetRequiredValue(formula), family, options);
            FitTimings? timings = parsed.GetValue(timed) ? new FitTimings() : null;
            options = timings?.Extend(options) ?? options;
            GlmmFit fit;
            using (var progress = new ProgressLine(terminal, options.Replicates))
                fit = Glmm.Fit(parsed.GetRequiredValue(formula), table, family, options, progress, terminal.Cancellation);

            if (writes)
                outputs.Write(parsed, fit, terminal, bounded: options.Memory is not null);
            if (writes && timings is not null)
                terminal.Error.Write(timings.ToString());
            return fit.Converged ? ExitCode.Success : ExitCode.NotConverged;
        });
    }
}
