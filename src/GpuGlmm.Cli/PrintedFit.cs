using System.CommandLine;

namespace GpuGlmm.Cli;

/// <summary>The flags that say how a fit is printed, whether it is new or saved.</summary>
internal sealed class PrintedFit(Command command)
{
    private readonly Formats format = new(command);
    private readonly Option<bool> vcov = command.Switch("--vcov", "Add the covariance of all estimates, and the effects' variances.");

    public void Check(ParseResult parsed)
    {
        if (format.Read(parsed) is Format.Csv or Format.Markdown && Extras(parsed) != FitExtras.None)
            throw new GlmmException($"{vcov.Name} adds to the text or the JSON, and has no place in a single table of estimates.");
    }

    public string Write(ParseResult parsed, GlmmFit fit) => format.Read(parsed) switch
    {
        Format.Json => fit.ToJson(Extras(parsed)) + "\n",
        Format.Csv => fit.ToCsv(),
        Format.Markdown => fit.ToMarkdown(),
        _ => fit.Summary(Extras(parsed)),
    };

    private FitExtras Extras(ParseResult parsed) => parsed.GetValue(vcov) ? FitExtras.Covariance : FitExtras.None;
}
