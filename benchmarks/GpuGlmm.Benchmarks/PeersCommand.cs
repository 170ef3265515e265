using System.CommandLine;
using System.Diagnostics;
using GpuGlmm.Benchmarks.Timing;
using GpuGlmm.Cli;
using static GpuGlmm.Benchmarks.Timing.ResultSheet;

namespace GpuGlmm.Benchmarks;

/// <summary><c>peers</c>: our fits beside lme4's and glmmTMB's, each in its own process.</summary>
internal sealed class PeersCommand : Command
{
    private static readonly string[] Peers = [Workload.GlmmTmb, Workload.Lme4];

    public PeersCommand() : base("peers", "Time the tool beside lme4 and glmmTMB.")
    {
        Func<ParseResult, Bench> read = Bench.Declare(this, [.. Workload.All.Select(workload => workload.Name)]);
        Option<string> peers =
            this.Value("--peers", "WHICH", "all (default), lme4, glmmtmb, none, or target: the one that each target names.");
        SetAction(parsed =>
        {
            string[] choices = ["all", "target", "none", .. Peers.Select(peer => peer.ToLowerInvariant())];
            string choice = choices[parsed.Choice(peers, choices)];
            Bench bench = read(parsed);
            ResultSheet sheet = bench.Sheet("peers", "Workload", "Rows", "Fitted by", "Fit, s", "Read, s", "Process, s", "Peak MB",
                "Peer / ours", "Targets", "Largest error: coefficient", "Largest error: SD", "logLik", "Warnings");
            string[] named = Array.FindAll(Peers, peer => choice == "all" || peer.Equals(choice, StringComparison.OrdinalIgnoreCase));
            int failures = bench.Workloads.Sum(workload =>
                Compare(bench, sheet, workload, workload.Peer is not { } peer ? [] : choice == "target" ? [peer] : named));
            return failures == 0 ? ExitCode.Success : ExitCode.CheckFailed;
        });
    }

    /// <returns>How many fits failed. A failure takes a row, and the others go on.</returns>
    private static int Compare(Bench bench, ResultSheet sheet, Workload workload, string[] peers)
    {
        string data = workload.Write(bench.Folder);
        int failures = 0;
        TimedFit? Attempt(string who, Func<TimedFit> fit)
        {
            try
            {
                return fit();
            }
            catch (GlmmException error)
            {
                failures++;
                sheet.Add(workload.Name, "", $"{who} failed: {error.Message}");
                return null;
            }
        }

        void Add(string who, TimedFit fit, string ratio, string targets)
        {
            (double coefficients, double sds) = fit.Distance(workload.Data);
            sheet.Add(workload.Name, $"{fit.Rows:N0}", who, Seconds(fit.FitSeconds), Seconds(fit.ReadSeconds), Seconds(fit.ProcessSeconds),
                $"{fit.Megabytes:F0}", ratio, targets, $"{coefficients:F4}", $"{sds:F4}",
                fit.LogLikelihood is { } value ? $"{value:F2}" : "not finite", fit.Notes);
        }

        var runs = Enumerable.Range(0, bench.Repeats).Select(_ => bench.Fit(workload, data, Bench.StatedPoints(workload)));
        if (Attempt("GpuGlmm", () => Bench.Median(runs)) is not { } ours)
            return failures;
        Add(workload.Points is { } points ? $"GpuGlmm, {points} points" : "GpuGlmm", ours, "",
            workload.MegabytesTarget is { } most ? $"MB {AtMost(ours.Megabytes, most)}" : "");
        double seconds = workload.TargetIsWarm ? WarmSeconds(bench, workload, data) : ours.FitSeconds;
        if (workload.TargetIsWarm)
            sheet.Add(workload.Name, $"{ours.Rows:N0}", "GpuGlmm, warm", Seconds(seconds));

        foreach (string peer in peers)
        {
            // lme4 has quadrature for a single random intercept only. Everything else is the Laplace approximation.
            int peerPoints = peer == Workload.Lme4 && workload.Data.Levels is [{ Sds.Count: 1 }] ? workload.Points ?? 1 : 1;
            if (Attempt(peer, () => FitPeer(peer, workload, data, peerPoints)) is not { } theirs)
                continue;
            Add($"{peer} {theirs.Json["version"]}{(peerPoints > 1 ? $", {peerPoints} points" : "")}", theirs,
                Ratio(theirs.FitSeconds / seconds) + (workload.TargetIsWarm ? " (warm)" : ""),
                peer == workload.Peer ? string.Join("; ", Targets(workload, ours, seconds, theirs.FitSeconds)) : "");
        }

        return failures;
    }

    private static IEnumerable<string> Targets(Workload workload, TimedFit ours, double ourSeconds, double peerSeconds)
    {
        if (workload.Target is not { } target)
            yield break;
        yield return AtLeast(peerSeconds / ourSeconds, target);
        if (workload.ProcessTarget is { } least)
            yield return $"over our process {Ratio(peerSeconds / ours.ProcessSeconds)} {AtLeast(peerSeconds / ours.ProcessSeconds, least)}";
        if (workload.HasReadTarget)
            yield return $"our read {AtMost(ours.ReadSeconds, peerSeconds / target)}";
    }

    private static TimedFit FitPeer(string peer, Workload workload, string data, int points)
    {
        string script = Path.Combine(AppContext.BaseDirectory, "Timing", "peer.R"), threads = $"{Environment.ProcessorCount}";
        return TimedFit.Of(ChildProcess.Run(
            ["Rscript", "--vanilla", script, peer, data, workload.Formula, workload.Family.Name, $"{points}", threads,
                workload.Family.Model.Link],
            new Dictionary<string, string> { ["OMP_NUM_THREADS"] = threads }));
    }

    /// <summary>The median fit in this process, once the runtime has had time to compile the hot code with full optimisation.</summary>
    private static double WarmSeconds(Bench bench, Workload workload, string data)
    {
        var options = new FitOptions { Points = workload.Points, Device = "cpu", Details = FitDetails.None };
        options = options with { ZeroInflation = workload.Data.ZeroInflation };
        Table table = Table.Read(data);
        double Fit() => Glmm.Fit(workload.Formula, table, workload.Family, options).FitTime.TotalSeconds;
        var clock = Stopwatch.StartNew();
        while (clock.Elapsed.TotalSeconds < 3 * Math.Min(1, bench.Size))
            Fit();
        return MathNet.Numerics.Statistics.Statistics.Median([.. Enumerable.Range(0, 4 * bench.Repeats + 1).Select(_ => Fit())]);
    }
}
