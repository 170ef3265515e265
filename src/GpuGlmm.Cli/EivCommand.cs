using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm eiv</c>.</summary>
internal sealed class EivCommand : Command
{
    private const double UsualAlpha = 4;

    public EivCommand(Terminal terminal) : base("eiv", "Fit a linear regression whose predictors have measurement errors of known size.")
    {
        Argument<string> data = this.Operand("DATA", "The data file, or - for standard input.");
        Argument<string> formula = this.Operand("FORMULA", "The regression, in quotes.");
        Option<string[]> variances = this.Values("--error-variance", "PREDICTOR=VALUE", "Variances of independent errors: x=0.25,z=0.1.");
        Option<string[]> reliabilities =
            this.Values("--reliability", "PREDICTOR=VALUE", "Shares of the variance that are not error: x=0.8.");
        Option<string> matrix =
            this.Value("--error-covariance", "FILE", "A square table of the errors' covariances, headed by predictors.");
        Option<bool> fuller = this.Switch("--fuller", "Fuller's modified estimator, which is steadier in small samples.");
        Option<string> alpha = this.Value("--alpha", "VALUE", $"Its constant; implies --fuller. Default: {UsualAlpha}.");
        Option<string> level = this.Level();
        Option<string> trueValues = this.Value("--true-values", "FILE", "Write each row's estimated true predictors.");
        Option<bool> json = this.Switch("--json", "Print the result as JSON.");
        var reading = new DataFlags(this, terminal);
        SetAction(parsed =>
        {
            string? output = new CommandFiles(parsed)
                .ReadsTable(parsed.GetRequiredValue(data)).ReadsTable(parsed.GetValue(matrix)).Prints().WritesTable(trueValues);
            var options = new EivOptions
            {
                ErrorVariances = Flags.Pairs(variances, parsed.Items(variances), text => Flags.Number(variances, text)),
                Reliabilities = Flags.Pairs(reliabilities, parsed.Items(reliabilities), text => Flags.Number(reliabilities, text)),
                ErrorCovariance = parsed.GetValue(matrix) is { } path ? Table.Read(path) : null,
                FullerAlpha =
                    parsed.GetValue(alpha) is { } value ? Flags.Number(alpha, value) : parsed.GetValue(fuller) ? UsualAlpha : null,
            };
            options = options with { ConfidenceLevel = parsed.Level(level) ?? options.ConfidenceLevel };
            Table table = reading.Read(parsed, parsed.GetRequiredValue(data));
            EivFit fit = ErrorsInVariables.Fit(parsed.GetRequiredValue(formula), table, options, terminal.Cancellation);
            Outputs.WriteAll(
            [
                () => terminal.Out.Write(parsed.GetValue(json) ? fit.ToJson() + "\n" : fit.Summary()),
                () => terminal.Warn(fit.Warnings),
                .. output is null ? [] : new Action[] { () => fit.WriteTrueValues(output) },
            ]);
            return ExitCode.Success;
        });
    }
}
