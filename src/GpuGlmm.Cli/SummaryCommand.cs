using System.CommandLine;
using GpuGlmm.Inference;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm summary</c>.</summary>
internal sealed class SummaryCommand : Command
{
    public SummaryCommand(Terminal terminal) : base("summary", "Print a saved model's results again.")
    {
        Argument<string> model = this.Operand("MODEL", "A file from 'gpuglmm fit --save'.");
        var printed = new PrintedFit(this);
        Option<string> effects = this.Value("--effects", "FILE", "Write the posterior mean and SD of every unit's effects.");
        Option<string> level = this.Level();
        SetAction(parsed =>
        {
            printed.Check(parsed);
            string? table = new CommandFiles(parsed).Reads(parsed.GetRequiredValue(model)).Prints().WritesTable(effects);
            GlmmFit fit = terminal.LoadFit(parsed.GetRequiredValue(model));
            if (parsed.Level(level) is { } coverage)
                fit = AtLevel(fit, coverage, level);
            string result = printed.Write(parsed, fit);
            if (table is not null)
                fit.WriteEffects(table);
            terminal.Out.Write(result);
            terminal.Warn(fit.Warnings);
            return ExitCode.Success;
        });
    }

    /// <summary>Wald intervals follow from the standard errors. The other kinds need the data.</summary>
    private static GlmmFit AtLevel(GlmmFit fit, double coverage, Option flag) => fit.Intervals == IntervalMethod.Wald
        ? Wald.Apply(fit, FitOptions.CheckLevel(coverage), fit.Model.FixedCovariance())
        : throw new GlmmException($"{fit.Intervals} intervals of another coverage take another fit. Give that one {flag.Name}.");
}
