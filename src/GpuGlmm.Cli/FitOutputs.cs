using System.CommandLine;
using GpuGlmm.Formulas;

namespace GpuGlmm.Cli;

/// <summary>The flags of <c>fit</c> that say what to report, and where.</summary>
internal sealed class FitOutputs(Command command, Argument<string> formula)
{
    private readonly Option<string> level = command.Level();
    private readonly Option<bool> profile = command.Switch("--profile", "Profile-likelihood intervals in place of Wald's.");
    private readonly Option<string> bootstrap = command.Value("--bootstrap", "N", "Intervals from N parametric bootstrap replicates.");
    private readonly Option<string> df =
        command.Value("--df", "METHOD", "normal (default), or satterthwaite for a gaussian model's t tests.");
    private readonly PrintedFit printed = new(command);
    private readonly Option<bool> overdispersion =
        command.Switch("--overdispersion", "Check whether counts vary more than the family allows.");
    private readonly Option<string> effects =
        command.Value("--effects", "FILE", "Write the posterior mean and SD of every unit's effects.");
    private readonly Option<string> save = command.Value("--save", "FILE", "Save the model as JSON, for predict, compare and report.");
    private readonly Option<bool> noEffects =
        command.Switch("--no-effects", "Leave the unit effects out of the saved model and the report.");
    private readonly Option<bool> noPlots =
        command.Switch("--no-plots", "Save the model sooner, without the refits and residuals that only a later report plots.");
    private readonly Option<bool> noMargins =
        command.Switch("--no-margins", "Leave the marginal effects out of the saved model and the report.");
    private readonly Option<string> report = command.Value("--report", "FILE.html", "Write a page of tables and diagnostic plots.");

    /// <summary>Checks these flags, before the long work, and asks the fit for what they need and no more.</summary>
    public FitOptions Extend(ParseResult parsed, FitOptions options)
    {
        printed.Check(parsed);
        if (parsed.GetValue(profile) && parsed.GetValue(bootstrap) is not null)
            throw new GlmmException($"Choose {profile.Name} or {bootstrap.Name} for the intervals, not both.");
        string? saved = parsed.GetValue(save), table = parsed.GetValue(effects), page = parsed.GetValue(report);
        if (table is not null && Formula.Parse(parsed.GetRequiredValue(formula)).Groupings.Count == 0)
            throw new GlmmException($"{effects.Name} has nothing to write: the formula has no random effects, such as (1 | group).");
        FitDetails kept = parsed.GetValue(noEffects) ? FitDetails.All & ~FitDetails.Effects : FitDetails.All;
        FitDetails details =
            (saved is null ? FitDetails.None : parsed.GetValue(noPlots) ? kept & ~(FitDetails.Residuals | FitDetails.PointSweep) : kept)
            | (page is null ? FitDetails.None : kept & ~FitDetails.Fingerprint)
            | (table is null ? FitDetails.None : FitDetails.Effects)
            | (parsed.GetValue(overdispersion) ? FitDetails.Residuals : FitDetails.None);
        return options with
        {
            Details = details | printed.Needs(parsed),
            ConfidenceLevel = parsed.Level(level) ?? options.ConfidenceLevel,
            Intervals = parsed.GetValue(profile) ? IntervalMethod.Profile
                : parsed.GetValue(bootstrap) is null ? IntervalMethod.Wald : IntervalMethod.Bootstrap,
            Replicates = parsed.Whole(bootstrap) ?? options.Replicates,
            Satterthwaite = parsed.Choice(df, "normal", "satterthwaite") == 1,
        };
    }

    public void CheckFiles(CommandFiles files)
    {
        files.Writes(save);
        files.WritesTable(effects);
        files.Writes(report);
    }

    public void Write(ParseResult parsed, GlmmFit fit, Terminal terminal, bool bounded)
    {
        GlmmFit kept = parsed.GetValue(noEffects) ? fit with { Posteriors = null } : fit;
        kept = parsed.GetValue(noMargins) ? kept with { PlottedMargins = null } : kept;
        Outputs.WriteAll(
            () => terminal.Out.Write(printed.Write(parsed, fit)),
            Warn,
            () => WriteFile(save, kept.Save),
            () => WriteFile(effects, fit.WriteEffects),
            () => WriteFile(report, kept.WriteReport));

        void Warn()
        {
            terminal.Warn(fit.Warnings);
            if (parsed.GetValue(overdispersion) && fit.Overdispersion is null)
                terminal.Warn([new("overdispersion", "There is no check: it needs counts or several trials, and more rows than effects.")]);
        }

        // Under a memory bound, each file starts without the garbage of the work before it.
        void WriteFile(Option<string> flag, Action<string> write)
        {
            if (parsed.GetValue(flag) is not { } path)
                return;
            if (bounded)
                Scale.MemoryBudget.Shrink();
            write(path);
        }
    }
}
