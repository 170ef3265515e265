using System.CommandLine;

namespace GpuGlmm.Cli;

internal enum Format { Text, Json, Csv, Markdown }

internal static class FormatChoice
{
    /// <summary>A result in the chosen format.</summary>
    public static string Write(this Format format, Func<string> text, Func<string> json, Func<string> csv, Func<string> markdown) =>
        format switch { Format.Json => json() + "\n", Format.Csv => csv(), Format.Markdown => markdown(), _ => text() };
}

/// <summary>The flags that choose how a result is printed.</summary>
internal sealed class Formats(Command command)
{
    private readonly Option<bool> json = command.Switch("--json", "Print the result as JSON.");
    private readonly Option<string> format = command.Value("--format", "NAME", "text (default), json, or a table as csv or markdown.");

    public Format Read(ParseResult parsed)
    {
        var chosen = (Format)parsed.Choice(format, "text", "json", "csv", "markdown");
        return !parsed.GetValue(json) ? chosen
            : chosen == Format.Json || parsed.GetValue(format) is null ? Format.Json
            : throw new GlmmException($"Give {json.Name} or {format.Name} {parsed.GetValue(format)}, not both.");
    }
}
