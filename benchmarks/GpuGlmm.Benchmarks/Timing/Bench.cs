using System.CommandLine;
using System.Runtime.InteropServices;
using GpuGlmm.Cli;

namespace GpuGlmm.Benchmarks.Timing;

/// <summary>What the timing commands share: their flags, the tool under test, and the folder of data and results.</summary>
internal sealed record Bench(Workload[] Workloads, double Size, int Repeats, string Tool, string Folder)
{
    public string Device { get; init; } = "cpu";

    /// <summary>Declares the flags, and returns their reader.</summary>
    public static Func<ParseResult, Bench> Declare(Command command, params string[] usualWorkloads)
    {
        Option<string[]> workloads = command.Values("--workloads", "NAMES", $"Default: {string.Join(',', usualWorkloads)}.");
        Option<string> size = command.Value("--size", "FACTOR", "Multiplies the outermost units; 0.01 is a smoke test. Default: 1.");
        Option<string> repeats = command.Value("--repeats", "N", "Runs of each of our fits, of which the median is shown. Default: 5.");
        Option<string> tool = command.Value("--tool", "FILE", "The tool's executable. Default: the build beside this program.");
        Option<string> folder = command.Value("--folder", "FOLDER", "For the data and the results. Default: artifacts/benchmarks.");
        return parsed =>
        {
            double factor = Flags.Number(size, parsed.GetValue(size) ?? "1");
            int runs = parsed.Whole(repeats) ?? 5;
            if (factor <= 0 || runs < 1)
                throw new GlmmException($"{size.Name} and {repeats.Name} must be above zero.");

            // A name such as large@10 has a size of its own.
            Workload Sized(string word) => word.Split('@') is [string name, string own]
                ? Workload.Named(name).Scaled(factor * Flags.Number(workloads, own))
                : Workload.Named(word).Scaled(factor);
            return new Bench(
                Array.ConvertAll(parsed.Items(workloads) is [_, ..] names ? names : usualWorkloads, Sized),
                factor,
                runs,
                parsed.GetValue(tool) ?? Path.Combine(AppContext.BaseDirectory, "GpuGlmm.Cli"),
                Directory.CreateDirectory(parsed.GetValue(folder) ?? Path.Combine("artifacts", "benchmarks")).FullName);
        };
    }

    /// <summary>The run with the median fit time.</summary>
    public static TimedFit Median(IEnumerable<TimedFit> runs)
    {
        TimedFit[] sorted = [.. runs.OrderBy(run => run.FitSeconds)];
        return sorted[sorted.Length / 2];
    }

    public static string[] StatedPoints(Workload workload) => workload.Points is { } points ? ["--points", $"{points}"] : [];

    public TimedFit Fit(Workload workload, string data, string[] flags, IReadOnlyDictionary<string, string>? environment = null) =>
        TimedFit.Of(ChildProcess.Run(
            [
                Tool, "fit", data, workload.Formula, "--family", workload.Family.Name, "--link", workload.Family.Model.Link,
                .. workload.Data.ZeroInflation is { } zeros ? ["--zero-inflation", zeros] : Array.Empty<string>(),
                "--device", Device, "--json", .. flags,
            ],
            environment));

    /// <summary>The tool's own account of its threads and vector width.</summary>
    public string Cpu(IReadOnlyDictionary<string, string>? environment = null)
    {
        ChildProcess devices = ChildProcess.Run([Tool, "devices"], environment);
        return Array.Find(devices.Out.Split('\n'), line => line.Contains("-bit", StringComparison.Ordinal))?.Trim()["cpu".Length..].Trim()
            ?? throw new GlmmException($"Cannot run the tool {Tool}. {devices.Error.Trim()}");
    }

    /// <summary>Starts a table under a line that says where and how it was measured.</summary>
    public ResultSheet Sheet(string name, params string[] header)
    {
        const string CpuInfo = "/proc/cpuinfo";
        string? model = File.Exists(CpuInfo)
            ? File.ReadLines(CpuInfo).FirstOrDefault(line => line.StartsWith("model name", StringComparison.Ordinal))
            : null;
        string caption =
            $"{DateTime.UtcNow:yyyy-MM-dd HH:mm} UTC. {model?.Split(':')[1].Trim() ?? $"{RuntimeInformation.OSArchitecture}"}, "
            + $"{Cpu()}, {RuntimeInformation.FrameworkDescription}. Size {Size}; our figures are those of the median of {Repeats} runs.";
        return new ResultSheet(Path.Combine(Folder, name + ".md"), caption, header);
    }
}
