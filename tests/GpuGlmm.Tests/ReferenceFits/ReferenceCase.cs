using System.Text.Json.Nodes;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.ReferenceFits;

/// <summary>
/// A fit by independent software, from cases.json, which names each source; check.R recomputes them.
/// Tolerances: absolute for logLik and corr; in standard errors
/// for estimates (0.25 stands in where none is given); relative for se; for sd relative above 1 and absolute below, and so for
/// thresholds, and three times that for the dispersion.
/// </summary>
internal sealed record ReferenceCase(JsonNode Node)
{
    public static IReadOnlyList<ReferenceCase> All { get; } = Read("ReferenceFits");

    public string Id => (string)Node["id"];

    public string[] Flags => [.. Node["args"].AsArray().Select(arg => (string)arg)];

    public JsonNode Expected => Node["expect"];

    /// <summary>The cases.json of a folder of the tests.</summary>
    public static ReferenceCase[] Read(string folder) =>
    [
        .. JsonNode.Parse(File.ReadAllText(Path.Combine(Repository.Root, "tests", "GpuGlmm.Tests", folder, "cases.json")))
            .AsArray().Select(node => new ReferenceCase(JsonNode.Parse(node.ToJsonString()))),
    ];

    public static ReferenceCase Named(string id) => new(JsonNode.Parse(All.Single(known => known.Id == id).Node.ToJsonString()));

    public JsonNode Fit(params string[] flags) =>
        ToolRun.Of(["fit", Repository.Data((string)Node["data"]), (string)Node["formula"], "--json", .. flags]).Json;

    /// <summary>Fits the case with its own flags and any others, and compares every figure.</summary>
    public void Check(params string[] more) => Compare(Fit([.. Flags, .. more]));

    public void Compare(JsonNode got)
    {
        double Tolerance(string name) => (double)Node["tolerance"][name];
        Assert.True((bool)got["converged"]);
        Assert.Equal((int)Expected["nobs"], (int)got["nobs"]);
        Assert.Equal((double)Expected["logLik"], (double)got["logLik"], Tolerance("logLik"));
        string[] tables = ["fixed", "zero", "logDispersion"];
        foreach ((string table, JsonNode want) in tables.SelectMany(name => (Expected[name]?.AsArray() ?? []).Select(row => (name, row))))
        {
            JsonNode mine = got[table].AsArray().Single(row => (string)row["name"] == (string)want["name"]);
            double unit = (double?)want["se"] ?? 0.25;
            Assert.Equal((double)want["estimate"], (double)mine["estimate"], Tolerance("estimate") * unit);
            if (want["se"] is not null)
                Assert.Equal(unit, (double)mine["se"], Tolerance("se") * unit);
        }

        foreach (JsonNode want in Expected["random"]?.AsArray() ?? [])
        {
            JsonNode mine = got["random"].AsArray().Single(level => (int)level["units"] == (int)want["units"]);
            Each(want["sd"]?.AsArray(), mine["sd"].AsArray(), Tolerance("sd"));
            Each(want["corr"]?.AsArray(), mine["corr"].AsArray(), Tolerance("corr"));
        }

        Each(Expected["dispersion"] is { } dispersion ? [dispersion] : null, [got["dispersion"]], 3 * Tolerance("sd"));
        Each(Expected["thresholds"]?.AsArray(), [.. got["thresholds"].AsArray().Select(row => row["estimate"])], Tolerance("sd"));
    }

    private static void Each(IList<JsonNode> want, IList<JsonNode> got, double tolerance)
    {
        if (want is null)
            return;
        Assert.Equal(want.Count, got.Count);
        foreach ((JsonNode a, JsonNode b) in want.Zip(got))
            Assert.Equal((double)a, (double)b, tolerance * Math.Max(1, Math.Abs((double)a)));
    }
}
