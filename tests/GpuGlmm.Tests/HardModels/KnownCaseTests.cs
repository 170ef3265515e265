using System.Globalization;
using System.Text.Json.Nodes;
using GpuGlmm.Tests.ReferenceFits;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.HardModels;

/// <summary>Simulated data on which a search easily goes wrong, with the maxima that independent code found. See cases.json.</summary>
public class KnownCaseTests
{
    private static readonly ReferenceCase[] All = ReferenceCase.Read("HardModels");

    public static TheoryData<string> Cases => [.. All.Select(known => known.Id)];

    /// <summary>The cases whose figures are those of the exact integral over nested normal effects, with a family alone.</summary>
    public static TheoryData<string> Integrals =>
    [
        .. All.Where(known => known.Expected is not null && !known.Id.Contains("crossed")
            && !known.Flags.Intersect(["--points", "--classes", "--zero-inflation", "--hurdle"]).Any()).Select(known => known.Id),
    ];

    [Theory]
    [MemberData(nameof(Cases))]
    public void The_fit_is_the_known_maximum(string id)
    {
        ReferenceCase known = Named(id);
        JsonNode got = known.Fit(known.Flags);
        string[] codes = [.. got["warnings"].AsArray().Select(warning => (string)warning["code"])];
        string[] Listed(string name) => [.. known.Node[name]?.AsArray().Select(code => (string)code) ?? []];

        if (known.Expected is not null)
            known.Compare(got);
        if ((double?)known.Node["errorCovers"] is { } exact)
            Assert.Equal(exact, (double)got["logLik"], 2 * (double)got["quadrature"]["error"] + 0.002);
        Assert.Empty(codes.Intersect(Listed("neverWarns")));
        Assert.Empty(Listed("warns").Except(codes));
    }

    [Theory]
    [MemberData(nameof(Integrals))]
    public void Brute_force_confirms_the_known_likelihood(string id)
    {
        ReferenceCase known = Named(id);
        string[][] lines = [.. File.ReadLines((string)known.Node["data"]).Select(line => line.Split(','))];
        double[] Column(string name, double absent) => [.. lines.Skip(1).Select(cells =>
            Array.IndexOf(lines[0], name) is >= 0 and int j ? double.Parse(cells[j], CultureInfo.InvariantCulture) : absent)];
        double[] Of(string table, params string[] members) =>
            [.. known.Expected[table].AsArray().SelectMany(row => members.Select(member => row[member])).SelectMany(Numbers)];
        (double[] y, double[] x, double[] g, double[] n, double[] w, double[] area) =
            (Column("y", 0), Column("x", 0), Column("g", 0), Column("n", 1), Column("w", 1), Column("area", 0));
        double[] beta = [.. Of("fixed", "estimate"), 0];
        var exact = BruteForce.Of(known.Flags[1], Family.Parse(known.Flags[1]).Model.Link, [.. Numbers(known.Expected["dispersion"])]);
        ExactRow[] rows = [.. y.Select((_, i) => new ExactRow(y[i], beta[0] + beta[1] * x[i], (int)g[i], x[i], n[i], (int)area[i], w[i]))];

        Assert.Equal((double)known.Expected["logLik"], Of("random", "sd", "corr") switch
        {
            [double sd] => exact.Intercepts(rows, sd),
            [double inner, double outer] => exact.Nested(rows, inner, outer),
            var slope => exact.Slopes(rows, slope[0], slope[1], slope[2]),
        }, 1e-4);
    }

    private static IEnumerable<double> Numbers(JsonNode node) =>
        node is JsonArray array ? array.Select(number => (double)number) : node is null ? [] : [(double)node];

    private static ReferenceCase Named(string id)
    {
        JsonNode node = All.Single(known => known.Id == id).Node.DeepClone();
        node["data"] = Path.Combine(Repository.Root, "tests", "GpuGlmm.Tests", "HardModels", "data", (string)node["data"]);
        return new ReferenceCase(node);
    }
}
