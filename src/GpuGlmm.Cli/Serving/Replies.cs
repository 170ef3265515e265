using System.Text;
using System.Text.Json;
using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Cli.Serving;

/// <summary>
/// Writes messages as a JSON text sequence (RFC 7464). Each is one line that starts with a record separator, which tells it from what a
/// driver, or a command that writes to /dev/stdout, may print.
/// </summary>
internal sealed class Replies(TextWriter output)
{
    private const char RecordSeparator = '\u001E';

    private readonly Lock sending = new();

    public void Send(object message)
    {
        string line = $"{RecordSeparator}{JsonSerializer.Serialize(message, JsonSerializerOptions.Web)}\n";
        lock (sending)
        {
            output.Write(line);
            output.Flush();
        }
    }

    /// <summary>A writer whose text is sent at once, for the package to show as it is.</summary>
    public TextWriter Notes() =>
        new StreamWriter(new RelayStream(write: bytes => Send(new { kind = "note", text = Encoding.UTF8.GetString(bytes) })))
        {
            AutoFlush = true,
        };
}
