using GpuGlmm.Tables;

namespace GpuGlmm.Cli;

/// <summary>A command's surroundings in a shell. A package's are a <see cref="Serving.ServedTerminal"/>.</summary>
/// <param name="Out">For results.</param>
/// <param name="Error">For progress, warnings and errors.</param>
/// <param name="Interactive">Whether a person is watching <paramref name="Error"/>.</param>
/// <param name="Cancellation">Signalled by Ctrl-C.</param>
internal record Terminal(TextWriter Out, TextWriter Error, bool Interactive, CancellationToken Cancellation)
{
    public virtual void Warn(IEnumerable<FitWarning> warnings)
    {
        foreach (FitWarning warning in warnings)
            Error.WriteLine($"warning ({warning.Code}): {ForTool(warning.Message)}");
    }

    public virtual void Fail(string message) => Error.WriteLine($"error: {ForTool(message)}");

    public virtual string NoSuchFlag(string command, string flag) => $"'{command}' has no flag {flag}.";

    /// <summary>Shows a line in place of the last one.</summary>
    public virtual void ShowProgress(string line) => Error.Write($"\r{line}\r");

    public virtual GlmmFit LoadFit(string path) => Glmm.Load(path);

    public virtual Table ReadTable(string path, ReadOptions options) => Table.Read(path, options);

    protected static string ForTool(string message) => SafeText.Terminal(OptionName.ForTool(message));
}

/// <summary>The tool's exit codes.</summary>
internal static class ExitCode
{
    public const int Success = 0, CheckFailed = 1, BadInput = 2, NotConverged = 3, Interrupted = 130;
}
