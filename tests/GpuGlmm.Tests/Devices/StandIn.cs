using System.Text.Json;
using GpuGlmm.Tests.Scale;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Devices;

/// <summary>The tool in a process whose CUDA driver is the stand-in of tests/cuda-standin, with a file of simulated data.</summary>
internal sealed class StandIn(string formula, Family family) : IDisposable
{
    public string DataFile { get; } = Path.Combine(Path.GetTempPath(), $"{Guid.NewGuid():N}.csv");

    /// <summary>Runs the tool, with settings of the stand-in such as <c>STANDIN_CARDS=2</c>.</summary>
    public static ToolRun Run(string[] settings, params string[] arguments) => Under(settings, [.. ToolProcess.Tool, .. arguments]);

    /// <summary>The same for any command.</summary>
    public static ToolRun Under(string[] settings, params string[] command)
    {
        ToolProcess.Require("gcc");
        ToolProcess.Require("python3");
        string cache = $"STANDIN_CACHE={Path.Combine(AppContext.BaseDirectory, "cuda-standin")}";
        return ToolProcess.Run(["env", cache, .. settings, Path.Combine(Repository.Root, "tests", "cuda-standin", "run"), .. command]);
    }

    /// <summary>One of the counts that the stand-in prints at the end.</summary>
    public static double Count(ToolRun run, string name) =>
        JsonElement.Parse(run.Error[(run.Error.LastIndexOf("stand-in: ", StringComparison.Ordinal) + 10)..]).GetProperty(name).GetDouble();

    /// <summary>A fit's JSON, but for its times.</summary>
    public static string Figures(ToolRun run) => System.Text.RegularExpressions.Regex.Replace(run.Out, @"""seconds"":\s*\{[^}]*\}", "");

    public StandIn With(SimulationOptions design)
    {
        new Simulator(formula, family, design).Write(DataFile);
        return this;
    }

    public ToolRun Fit(string[] settings, params string[] flags) => Run(settings, [.. Arguments, .. flags]);

    /// <summary>Fits on the stand-in, and requires the CPU's results, no read of unwritten memory and no unlocked copy.</summary>
    /// <param name="settings">The stand-in's settings.</param>
    /// <param name="device">The devices to ask for.</param>
    /// <param name="finisher">The devices that must finish the fit.</param>
    /// <param name="flags">Flags of both fits.</param>
    public ToolRun Agrees(string[] settings, string device, string finisher, params string[] flags)
    {
        ToolRun run = Fit(settings, ["--device", device, .. flags]);
        Assert.True(run.Exit == 0, run.Error);
        Assert.True(Count(run, "unwrittenReads") == 0 && Count(run, "unlockedMB") == 0, run.Error);
        JsonElement expected = JsonElement.Parse(ToolRun.Of([.. Arguments, "--device", "cpu", .. flags]).Out);
        JsonElement actual = JsonElement.Parse(run.Out);
        Assert.True(finisher == actual.GetProperty("device").GetString(), $"{finisher} did not finish the fit: {run.Error}");
        double logLikelihood = expected.GetProperty("logLik").GetDouble();
        Assert.Equal(logLikelihood, actual.GetProperty("logLik").GetDouble(), 1e-9 * Math.Abs(logLikelihood));
        foreach ((JsonElement want, JsonElement got) in Fixed(expected).Zip(Fixed(actual)))
        {
            double tolerance = flags.Contains("mixed") ? 0.01 * want.GetProperty("se").GetDouble() : 1e-9;
            Assert.Equal(want.GetProperty("estimate").GetDouble(), got.GetProperty("estimate").GetDouble(), tolerance);
        }

        return run;
    }

    public void Dispose() => File.Delete(DataFile);

    private string[] Arguments => ["fit", DataFile, formula, "--family", family.Model.Name, "--link", family.Model.Link, "--json"];

    private static JsonElement.ArrayEnumerator Fixed(JsonElement fit) => fit.GetProperty("fixed").EnumerateArray();
}
