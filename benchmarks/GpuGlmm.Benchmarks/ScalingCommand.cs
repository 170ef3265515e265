using System.CommandLine;
using GpuGlmm.Benchmarks.Timing;
using GpuGlmm.Cli;
using static GpuGlmm.Benchmarks.Timing.ResultSheet;

namespace GpuGlmm.Benchmarks;

/// <summary><c>scaling</c>: our fit of a workload, beside the same fit with one thing changed.</summary>
internal sealed class ScalingCommand : Command
{
    private static readonly string[] Changes = ["threads", "avx2", "auto", "factor", "rows"];
    private static readonly Dictionary<string, string> WithoutAvx512 = new() { ["DOTNET_EnableAVX512"] = "0" };

    public ScalingCommand() : base("scaling", "Time the tool with more rows, one thread, narrower vectors, automatic points and a factor.")
    {
        Func<ParseResult, Bench> read = Bench.Declare(this, "large");
        Option<string[]> only = this.Values("--changes", "NAMES", $"Default: {string.Join(',', Changes)}.");
        SetAction(parsed =>
        {
            string[] changes = parsed.Items(only) is [_, ..] names ? names : Changes;
            if (changes.Except(Changes).FirstOrDefault() is { } unknown)
                throw new GlmmException($"There is no change '{unknown}'. They are: {string.Join(", ", Changes)}.");
            Bench bench = read(parsed);
            ResultSheet sheet = bench.Sheet("scaling", "Workload", "Change", "Rows", "Points", "Fit, s", "Unchanged, s", "Ratio", "Target",
                "Read, s", "Peak MB", "Unchanged, MB", "Ratio", "Target", "Warnings");
            foreach (Workload workload in bench.Workloads)
            {
                string data = workload.Write(bench.Folder);
                foreach (string change in changes)
                    Measure(bench, sheet, workload, data, Prepare(change, bench, workload, data));
            }
        });
    }

    private static Change Prepare(string name, Bench bench, Workload workload, string data)
    {
        string[] points = Bench.StatedPoints(workload);
        Func<TimedFit> Of(Workload other)
        {
            string file = other.Write(bench.Folder);
            return () => bench.Fit(other, file, points);
        }

        int cores = Environment.ProcessorCount;
        return name switch
        {
            "rows" => new("ten times the rows", Of(workload.Scaled(10)), ratio => AtMost(ratio, 11), ratio => AtMost(ratio, 11)),
            "factor" => new("a factor with 100 levels", Of(workload.WithFactor(100)), ratio => AtMost(ratio, 2)),
            "threads" => new($"1 thread, not {cores}", () => bench.Fit(workload, data, [.. points, "--threads", "1"]),
                ratio => cores == 2 ? AtLeast(ratio, 1.8) : ""),
            "auto" when workload.Points is null => new("--points auto: no points are stated", null),
            "auto" => new($"--points auto, not {workload.Points}", () => bench.Fit(workload, data, ["--points", "auto"]),
                ratio => AtMost(ratio, 2)),
            _ when !bench.Cpu().Contains("512-bit", StringComparison.Ordinal) =>
                new("AVX2: this processor has no AVX-512 to compare", null),
            _ when !bench.Cpu(WithoutAvx512).Contains("256-bit", StringComparison.Ordinal) =>
                throw new GlmmException($"The runtime ignores {WithoutAvx512.Keys.Single()}, so AVX2 can't be timed."),
            _ => new("AVX2, not AVX-512", () => bench.Fit(workload, data, points, WithoutAvx512)),
        };
    }

    /// <summary>The changed and unchanged fits take turns, so that a drift in the machine's speed touches both alike.</summary>
    private static void Measure(Bench bench, ResultSheet sheet, Workload workload, string data, Change change)
    {
        if (change.Fit is null)
        {
            sheet.Add(workload.Name, change.Title);
            return;
        }

        (TimedFit Plain, TimedFit Changed)[] runs =
            [.. Enumerable.Range(0, bench.Repeats).Select(_ => (bench.Fit(workload, data, Bench.StatedPoints(workload)), change.Fit()))];
        TimedFit plain = Bench.Median(runs.Select(run => run.Plain)), fit = Bench.Median(runs.Select(run => run.Changed));
        double? time = fit.FitSeconds / plain.FitSeconds, memory = fit.Megabytes / plain.Megabytes;
        sheet.Add(workload.Name, change.Title, $"{fit.Rows:N0}", fit.Points,
            Seconds(fit.FitSeconds), Seconds(plain.FitSeconds), Ratio(time), change.TimeTarget?.Invoke(time) ?? "",
            Seconds(fit.ReadSeconds), $"{fit.Megabytes:F0}", $"{plain.Megabytes:F0}", Ratio(memory),
            change.MemoryTarget?.Invoke(memory) ?? "", fit.Notes);
    }

    /// <summary>A changed fit, or null where the change does not apply, and the verdicts on its ratios to the unchanged one.</summary>
    private sealed record Change(
        string Title, Func<TimedFit>? Fit, Func<double?, string>? TimeTarget = null, Func<double?, string>? MemoryTarget = null);
}
