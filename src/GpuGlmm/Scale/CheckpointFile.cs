using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using GpuGlmm.Estimation;
using GpuGlmm.Inference;
using GpuGlmm.Tables;

namespace GpuGlmm.Scale;

/// <summary>A checkpoint as JSON. The parameters are on the internal scale, which the formula and the data determine.</summary>
/// <param name="Fit">Whose checkpoint it is.</param>
/// <param name="Searches">Where each of the fit's searches stood, by its number.</param>
internal sealed record CheckpointFile(FitIdentity Fit, Dictionary<int, LoggedSearch> Searches)
{
    private const string Name = "gpuglmm-checkpoint", Advice = "Delete it to start afresh, or name another file.";
    private const int Version = 1;

    private static readonly JsonSerializerOptions Json = new()
    {
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    /// <summary>Null if the file is absent or empty.</summary>
    public static CheckpointFile? Load(string path)
    {
        string name = SafeText.Terminal(path);
        if (AtomicFile.CheckDestination(path) is { Descriptor: not null } or { Status.Kind: FileKind.Pipe })
            throw new GlmmException($"A checkpoint is read and replaced, so it must be a regular file, which {name} is not.");
        try
        {
            if (FileStatus.Of(path).Kind != FileKind.Regular)
                return null;
            using FileStream stream = File.OpenRead(path);
            if (stream.Length == 0)
                return null;
            if (stream.ReadByte() != '{')
                throw new JsonException();
            stream.Position = 0;
            using var json = JsonDocument.Parse(stream);
            if (json.RootElement.GetProperty("format").GetString() != Name)
                throw new JsonException();
            if (json.RootElement.GetProperty("formatVersion").GetInt32() > Version)
                throw new GlmmException($"The checkpoint {name} was written by a later version of GpuGlmm. {Advice}");
            (SavedFit fit, var saved, _, _) = json.Deserialize<Saved>(Json)!;
            var searches = saved.ToDictionary(search => search.Key, search =>
                search.Value is var (points, x, objective, done) && new LoggedSearch(points, x, objective, done) is { IsValid: true } state
                    ? state : throw new JsonException());
            var rows = new RowFingerprint(FromHex(fit.Data.Response), fit.Data.Variables.ToDictionary(v => v.Key, v => FromHex(v.Value)));
            return new CheckpointFile(new FitIdentity(fit.Model, fit.Rows, rows), searches);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or KeyNotFoundException or FormatException)
        {
            throw new GlmmException($"{name} is not a checkpoint, or is truncated or corrupt. It was left as it is. {Advice}", error);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new GlmmException($"Cannot read {name}: {error.Message}", error);
        }
    }

    public static GlmmException Refusal(string path, string whose) =>
        new($"The checkpoint {SafeText.Terminal(path)} is of {SafeText.Terminal(whose)}. {Advice}");

    /// <summary>A setting as the text that a checkpoint holds.</summary>
    public static string Spell<T>(T setting) => JsonSerializer.Serialize(setting, Json).Trim('"');

    public void Save(string path)
    {
        var rows = new SavedRows(Hex(Fit.Data.Response), Fit.Data.Variables.ToDictionary(v => v.Key, v => Hex(v.Value)));
        var searches = Searches.ToDictionary(s => s.Key, s => new SavedSearch(s.Value.Points, s.Value.X, s.Value.Objective, s.Value.Done));
        var saved = new Saved(new SavedFit(Fit.Model, Fit.Rows, rows), searches, Name, Version);
        AtomicFile.Write(path, stream => JsonSerializer.Serialize(stream, saved, Json));
    }

    /// <summary>A hash is kept as text, since most readers of JSON would round a 64-bit number.</summary>
    private static string Hex(ulong hash) => hash.ToString("x16", CultureInfo.InvariantCulture);

    private static ulong FromHex(string text) =>
        ulong.TryParse(text, NumberStyles.HexNumber, CultureInfo.InvariantCulture, out ulong hash) ? hash : throw new JsonException();

    // Version 1 of the format. To change these records is to change the format, which takes a new version and a new fixture.
    private sealed record Saved(
        [property: JsonPropertyName("fit")] SavedFit Fit,
        [property: JsonPropertyName("searches")] Dictionary<int, SavedSearch> Searches,
        [property: JsonPropertyName("format")] string Format,
        [property: JsonPropertyName("formatVersion")] int FormatVersion);

    private sealed record SavedFit(
        [property: JsonPropertyName("model")] Dictionary<string, string> Model,
        [property: JsonPropertyName("rows")] long Rows,
        [property: JsonPropertyName("data")] SavedRows Data);

    private sealed record SavedRows(
        [property: JsonPropertyName("response")] string Response,
        [property: JsonPropertyName("variables")] Dictionary<string, string> Variables);

    private sealed record SavedSearch(
        [property: JsonPropertyName("points")] int[] Points,
        [property: JsonPropertyName("x")] double[] X,
        [property: JsonPropertyName("objective")] double Objective,
        [property: JsonPropertyName("done")] bool Done);
}
