using System.Diagnostics;
using System.Globalization;

namespace GpuGlmm.Cli;

/// <summary>One line on a terminal that follows the fit, and is wiped when it ends. A quick fit shows none.</summary>
internal sealed class ProgressLine(Terminal terminal, int replicates = 0) : IProgress<FitProgress>, IDisposable
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(0.25);

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private TimeSpan due = 2 * Interval;
    private int shown;

    public void Report(FitProgress value)
    {
        if (value.Stage == Scale.Checkpoint.Resumed)
            terminal.Error.WriteLine(
                string.Create(CultureInfo.InvariantCulture, $"Resuming from the checkpoint, at logLik {value.Objective:F3}."));
        if (!terminal.Interactive || clock.Elapsed < due)
            return;
        due = clock.Elapsed + Interval;
        string points = value.Points.Count == 0 ? "" : $", {string.Join(" x ", value.Points)} points";
        string step = value.Stage == FitProgress.Bootstrap ? $"bootstrap replicate {value.Iteration} of {replicates}"
            : string.Create(CultureInfo.InvariantCulture,
                $"iteration {value.Iteration} ({value.Stage}{points}), logLik {value.Objective:F3}");
        Show(string.Create(CultureInfo.InvariantCulture, $"{clock.Elapsed.TotalSeconds:F0} s: {step}"));
    }

    public void Dispose()
    {
        if (shown > 0)
            Show("");
    }

    private void Show(string line)
    {
        terminal.ShowProgress(line.PadRight(shown));
        shown = line.Length;
    }
}
