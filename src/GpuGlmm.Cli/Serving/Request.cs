using System.Text.Json;

namespace GpuGlmm.Cli.Serving;

/// <summary>One line of JSON from a package. It runs a command, cancels the last one, or releases files.</summary>
internal sealed record Request
{
    /// <summary>The command with its operands and flags, as on a command line.</summary>
    public string[]? Arguments { get; init; }

    /// <summary>The caller's working directory, in which its relative paths begin.</summary>
    public string? Directory { get; init; }

    public bool Progress { get; init; }

    /// <summary>The table that the command reads as <c>data</c>. Each column is the five fields of a <see cref="HeldColumn"/>.</summary>
    public string[][] Columns { get; init; } = [];

    public long Rows { get; init; }

    public bool Cancel { get; init; }

    /// <summary>The names of files in the server's folder.</summary>
    public string[] Release { get; init; } = [];

    /// <summary>Null for a line that is no request, such as one that an interrupt cut short.</summary>
    public static Request? Parse(string line)
    {
        try
        {
            return JsonSerializer.Deserialize<Request>(line, JsonSerializerOptions.Web);
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
