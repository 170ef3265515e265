using System.CommandLine;
using GpuGlmm.Benchmarks.Timing;
using GpuGlmm.Cli;
using static GpuGlmm.Benchmarks.Timing.ResultSheet;

namespace GpuGlmm.Benchmarks;

/// <summary><c>cards</c>: whole commands on each device, from a Parquet file to the standard errors.</summary>
internal sealed class CardsCommand : Command
{
    private static readonly string[] UsualWorkloads =
        ["large", "large@10", "large@100", "panel@100", "beta@10", "slopes@50", "effects@20", "items", "ratings", "likes"];

    public CardsCommand() : base("cards", "Time whole commands on each device.")
    {
        Func<ParseResult, Bench> read = Bench.Declare(this, UsualWorkloads);
        Option<string[]> named = this.Values("--devices", "NAMES", "Default: cpu,cuda,auto.");
        SetAction(parsed =>
        {
            Bench bench = read(parsed);
            string[] devices = parsed.Items(named) is [_, ..] names ? names : ["cpu", "cuda", "auto"];
            ResultSheet sheet = bench.Sheet(
                "cards", "Workload", "Rows", "Asked for", "Ran on", "Process, s", "Read, s", "Fit, s", "Peak MB", "logLik", "Warnings");
            foreach (Workload workload in bench.Workloads)
            {
                string data = workload.Write(bench.Folder, ".parquet");
                foreach (string device in devices)
                {
                    Bench on = bench with { Device = device };
                    TimedFit fit = Bench.Median(Enumerable.Range(0, bench.Repeats).Select(_ => on.Fit(workload, data, [])));
                    sheet.Add(
                        workload.Name, $"{fit.Rows:N0}", device, (string)fit.Json["device"]!, Seconds(fit.ProcessSeconds),
                        Seconds(fit.ReadSeconds), Seconds(fit.FitSeconds), $"{fit.Megabytes:F0}", $"{fit.LogLikelihood:F3}", fit.Notes);
                }

                File.Delete(data);
            }
        });
    }
}
