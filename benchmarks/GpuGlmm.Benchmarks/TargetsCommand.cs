using System.CommandLine;
using GpuGlmm.Benchmarks.Timing;
using GpuGlmm.Cli;
using static GpuGlmm.Benchmarks.Timing.ResultSheet;

namespace GpuGlmm.Benchmarks;

/// <summary>
/// <c>targets</c>: each workload's fit in units of a baseline build's fit of <c>large</c>. The two take turns, so that the figures
/// depend little on the machine or on a drift in its speed.
/// </summary>
internal sealed class TargetsCommand : Command
{
    public TargetsCommand() : base("targets", "Time every kind of model in units of a baseline build's fit of large.")
    {
        Func<ParseResult, Bench> read = Bench.Declare(this, [.. Workload.All.Where(one => one.Units is not null).Select(one => one.Name)]);
        Option<string> baseline = this.Value("--baseline", "FILE", "The executable of the first release. Default: the tool under test.");
        SetAction(parsed =>
        {
            Bench bench = read(parsed), reference = bench with { Tool = parsed.GetValue(baseline) ?? bench.Tool };
            Workload large = Workload.Named("large").Scaled(bench.Size);
            string unitData = large.Write(bench.Folder);
            ResultSheet sheet = bench.Sheet(
                "targets", "Workload", "Rows", "Points", "Fit, s", "Unit, s", "Units", "Target", "Peak MB", "Quadrature error", "Warnings");
            foreach (Workload workload in bench.Workloads)
            {
                string data = workload.Name == large.Name ? unitData : workload.Write(bench.Folder);
                (TimedFit Unit, TimedFit Own)[] runs = [.. Enumerable.Range(0, bench.Repeats).Select(_ =>
                    (reference.Fit(large, unitData, Bench.StatedPoints(large)), bench.Fit(workload, data, Bench.StatedPoints(workload))))];
                TimedFit unit = Bench.Median(runs.Select(run => run.Unit)), fit = Bench.Median(runs.Select(run => run.Own));
                double units = fit.FitSeconds / unit.FitSeconds;
                sheet.Add(workload.Name, $"{fit.Rows:N0}", fit.Points, Seconds(fit.FitSeconds), Seconds(unit.FitSeconds), Ratio(units),
                    workload.Units is { } most && parsed.GetValue(baseline) is not null ? AtMost(units, most) : "", $"{fit.Megabytes:F0}",
                    $"{(double?)fit.Json["quadrature"]?["error"]:G2}", fit.Notes);
            }
        });
    }
}
