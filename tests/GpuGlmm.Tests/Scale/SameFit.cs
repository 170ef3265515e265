using System.Text.Json;
using System.Text.Json.Nodes;
using GpuGlmm.Storage;

namespace GpuGlmm.Tests.Scale;

/// <summary>Compares two results in everything but what it cost to reach them.</summary>
internal static class SameFit
{
    public const double Tolerance = 1e-8;

    private static readonly string[] Costs = ["seconds", "readTime", "fitTime", "trace", "iterations", "passes", "checksum"];

    /// <summary>Forward differences, which magnify rounding. The predictions' standard errors, which they serve, are compared.</summary>
    private const string UnitSlopes = ".slopes";

    /// <summary>Random draws, which each part of the data makes for itself. Only the number of rows behind them must agree.</summary>
    private const string RandomResiduals = ".quantileResiduals";

    /// <summary>Compares all that a saved model holds.</summary>
    public static void Require(GlmmFit expected, GlmmFit actual, params string[] except) => Require(
        JsonSerializer.SerializeToNode(SavedFit.Of(expected), ModelFile.Options),
        JsonSerializer.SerializeToNode(SavedFit.Of(actual), ModelFile.Options),
        except);

    public static void Require(JsonNode expected, JsonNode actual, params string[] except)
    {
        string[] differences = [.. Differences(expected, actual, "", [.. Costs, .. except]).Take(10)];
        Assert.True(differences.Length == 0, string.Join('\n', differences));
    }

    private static JsonNode TotalWeight(JsonObject residuals) => residuals["histogram"].AsArray().Sum(bin => (double)bin);

    private static IEnumerable<string> Differences(JsonNode a, JsonNode b, string path, string[] except) => (a, b) switch
    {
        _ when path.Contains(".posteriors[", StringComparison.Ordinal) && path.EndsWith(UnitSlopes, StringComparison.Ordinal) => [],
        (JsonObject x, JsonObject y) when path.EndsWith(RandomResiduals, StringComparison.Ordinal) =>
            Differences(TotalWeight(x), TotalWeight(y), path + ".histogram", except),
        (JsonObject x, JsonObject y) when x.Count == y.Count =>
            x.Where(pair => !except.Contains(pair.Key)).SelectMany(pair =>
                Differences(pair.Value, y[pair.Key], $"{path}.{pair.Key}", except)),
        (JsonArray x, JsonArray y) when x.Count == y.Count => x.SelectMany((item, i) => Differences(item, y[i], $"{path}[{i}]", except)),
        _ when a?.GetValueKind() == JsonValueKind.Number && b?.GetValueKind() == JsonValueKind.Number =>
            Math.Abs((double)a - (double)b) <= Tolerance * Math.Max(1, Math.Abs((double)a)) ? [] : [$"{path}: {a} and {b}"],
        _ => JsonNode.DeepEquals(a, b) ? [] : [$"{path}: {a?.ToJsonString()} and {b?.ToJsonString()}"],
    };
}
