using System.Text;
using GpuGlmm.Tables;
using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Cli;

/// <summary>
/// Standard output and error for a file or another program, in UTF-8. The console's own writers use the locale's encoding, or Windows's
/// code page, which suits a terminal but loses letters and makes invalid JSON.
/// </summary>
internal static class StandardStreams
{
    public static TextWriter Output()
    {
        Stream stream = AtomicFile.OpenStandardOutput();
        return Utf8(bytes => AtomicFile.WriteStandardOutput(() => stream.Write(bytes)));
    }

    public static TextWriter Error()
    {
        Stream stream = Console.OpenStandardError();
        return Utf8(bytes =>
        {
            try
            {
                stream.Write(bytes);
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
            {
                // There is nowhere left to report it, and a log that is full must not cost the results.
            }
        });
    }

    private static TextWriter Utf8(Action<byte[]> write) => TextWriter.Synchronized(
        new StreamWriter(new RelayStream(write: bytes => write(bytes.ToArray())), new UTF8Encoding(), 1 << 14) { AutoFlush = true });
}
