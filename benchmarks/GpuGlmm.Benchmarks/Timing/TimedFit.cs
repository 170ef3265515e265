using System.Text.Json.Nodes;

namespace GpuGlmm.Benchmarks.Timing;

/// <summary>One fit in its own process, read from the tool's JSON. The peers' script prints the same fields.</summary>
internal sealed record TimedFit(JsonNode Json, double ProcessSeconds, double? Megabytes)
{
    public double FitSeconds => (double)Json["seconds"]!["fit"]!;

    public double ReadSeconds => (double)Json["seconds"]!["read"]!;

    public long Rows => (long)Json["nobs"]!;

    public double? LogLikelihood => (double?)Json["logLik"];

    public string Points => string.Join(" x ", Json["quadrature"]?["points"]?.AsArray() ?? []);

    /// <summary>Whatever the fit said against itself.</summary>
    public string Notes => string.Join(", ", Json["warnings"]!.AsArray().Select(warning => (string)warning!["code"]!)
        .Concat((bool)Json["converged"]! ? [] : ["NOT CONVERGED"]).Distinct());

    /// <exception cref="GlmmException">The process gave no estimates.</exception>
    public static TimedFit Of(ChildProcess process) => process.Exit is 0 or 3
        ? new TimedFit(JsonNode.Parse(process.Out)!, process.Seconds, process.Megabytes)
        : throw new GlmmException($"exit {process.Exit} after {process.Seconds:F0} s. {process.Error.Trim().Split('\n')[0]}");

    /// <summary>The largest absolute errors among the fixed effects, and among the random effects' SDs.</summary>
    public (double Coefficients, double Sds) Distance(SimulationOptions truth)
    {
        static double Largest(IEnumerable<JsonNode?> estimates, IEnumerable<double> values) =>
            estimates.Zip(values, (estimate, value) => Math.Abs(((double?)estimate ?? double.NaN) - value)).Aggregate(Math.Max);
        return (
            Largest(Json["fixed"]!.AsArray().Select(c => c!["estimate"]), truth.Coefficients!),
            Largest(Json["random"]!.AsArray().SelectMany(level => level!["sd"]!.AsArray()),
                truth.Levels.Reverse().OrderBy(level => level.Crossed).SelectMany(level => level.Sds!)));
    }
}
