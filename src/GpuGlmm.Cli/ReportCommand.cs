using System.CommandLine;
using GpuGlmm.Reports.Html;

namespace GpuGlmm.Cli;

/// <summary><c>gpuglmm report</c>.</summary>
internal sealed class ReportCommand : Command
{
    public ReportCommand(Terminal terminal) : base("report", "Write a saved model's tables and diagnostic plots as one HTML page.")
    {
        Argument<string> model = this.Operand("MODEL", "A file from 'gpuglmm fit --save'.");
        Option<string> output = this.Value("--output", "FILE.html", "Where to write. Default: standard output.");
        SetAction(parsed =>
        {
            string path = new CommandFiles(parsed).Reads(parsed.GetRequiredValue(model)).WritesOrPrints(output);
            GlmmFit fit = terminal.LoadFit(parsed.GetRequiredValue(model));
            if (path == "-")
                terminal.Out.Write(HtmlReport.Write(fit));
            else
                fit.WriteReport(path);
            return ExitCode.Success;
        });
    }
}
