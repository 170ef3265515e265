using GpuGlmm.Tables;

namespace GpuGlmm.Cli;

/// <summary>A command's surroundings.</summary>
/// <param name="Out">For results.</param>
/// <param name="Error">For progress, warnings and errors.</param>
/// <param name="Interactive">Whether a person is watching <paramref name="Error"/>.</param>
/// <param name="Cancellation">Signalled by Ctrl-C.</param>
internal sealed record Terminal(TextWriter Out, TextWriter Error, bool Interactive, CancellationToken Cancellation)
{
    public void Warn(IEnumerable<FitWarning> warnings)
    {
        foreach (FitWarning warning in warnings)
            Error.WriteLine($"warning ({warning.Code}): {SafeText.Terminal(OptionName.ForTool(warning.Message))}");
    }
}

/// <summary>The tool's exit codes.</summary>
internal static class ExitCode
{
    public const int Success = 0, CheckFailed = 1, BadInput = 2, NotConverged = 3, Interrupted = 130;
}
