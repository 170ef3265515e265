using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary>The flags that say how a fit is printed, whether it is new or saved.</summary>
internal sealed class PrintedFit(Command command)
{
    private readonly Formats format = new(command);
    private readonly Option<bool> vcov = command.Switch("--vcov", "Add the covariance of all estimates, and the effects' variances.");
    private readonly Option<bool> icc = command.Switch("--icc", "Add intraclass correlations, median odds or rate ratios, and R-squared.");

    /// <summary>What the fit must work out for this output. Any detail brings R², and this one costs least.</summary>
    public FitDetails Needs(ParseResult parsed) => parsed.GetValue(icc) ? FitDetails.Fingerprint : FitDetails.None;

    public void Check(ParseResult parsed)
    {
        if (format.Read(parsed) is Format.Csv or Format.Markdown && Extras(parsed) != FitExtras.None)
            throw new GlmmException($"{vcov.Name} and {icc.Name} add to the text or the JSON, and have no place in a single table.");
    }

    public string Write(ParseResult parsed, GlmmFit fit) =>
        format.Read(parsed).Write(() => fit.Summary(Extras(parsed)), () => fit.ToJson(Extras(parsed)), fit.ToCsv, fit.ToMarkdown);

    private FitExtras Extras(ParseResult parsed) =>
        (parsed.GetValue(vcov) ? FitExtras.Covariance : 0) | (parsed.GetValue(icc) ? FitExtras.VarianceMeasures : 0);
}
