using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using GpuGlmm.Tables;
using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Storage;

/// <summary>
/// A fit in a file. The checksum covers the values in <c>model</c> and not their spelling, so a file may be reformatted but not edited.
/// <code>
/// { "format": "gpuglmm-model", "formatVersion": 3, "model": { ... }, "checksum": "..." }
/// </code>
/// </summary>
internal static class ModelFile
{
    private const string Format = "gpuglmm-model";
    private const int Version = 3;

    /// <summary>Above this many means and covariances of unit effects, the JSON might not fit one array.</summary>
    private const long MostNumbers = 50_000_000;

    /// <summary>A member that this version doesn't know is an error, so that no model ever opens in part.</summary>
    public static JsonSerializerOptions Options { get; } = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.CamelCase,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    public static void Save(GlmmFit fit, string path)
    {
        long? numbers = fit.Posteriors?.Sum(level => (long)level.Means.Length + level.Covariances.Length + (level.Membership?.Length ?? 0));
        if (numbers > MostNumbers)
            throw new GlmmException($"There are too many unit effects for a saved model. Fit it {OptionName.WithoutEffects}.");
        AtomicFile.Write(path, stream =>
        {
            // The checksum comes last, so that the text is never held whole.
            var checksum = new JsonChecksum();
            using var model = new RelayStream(write: piece =>
            {
                checksum.Append(piece);
                stream.Write(piece);
            });
            stream.Write(Encoding.UTF8.GetBytes($$"""{"format":"{{Format}}","formatVersion":{{Version}},"model":"""));
            JsonSerializer.Serialize(model, SavedFit.Of(fit), Options);
            stream.Write(Encoding.UTF8.GetBytes($",\"checksum\":\"{checksum.Value:x16}\"}}\n"));
        });
    }

    public static GlmmFit Load(string path)
    {
        string name = SafeText.Terminal(path);
        ReadOnlySpan<byte> file = Read(path, name);
        file = file.StartsWith(Encoding.UTF8.Preamble) ? file[Encoding.UTF8.Preamble.Length..] : file;
        if (file.TrimStart(" \t\r\n"u8) is not ([] or [(byte)'{', ..]))
            throw NotAModel(name);
        Range model;
        try
        {
            model = Verify(file, name);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException)
        {
            throw new GlmmException(
                $"The model file {name} is truncated or corrupt: it is not complete, valid JSON. Save the fit again.", error);
        }

        try
        {
            return JsonSerializer.Deserialize<SavedFit>(file[model], Options) is { Model: not null } fit
                ? fit.Restore()
                : throw NotAModel(name);
        }
        catch (JsonException error)
        {
            throw new GlmmException($"{name} holds {SafeText.Quote(error.Path ?? "a result")}, which this version of GpuGlmm doesn't know. "
                + "It was saved by a later version: update GpuGlmm.", error);
        }
    }

    private static byte[] Read(string path, string name)
    {
        try
        {
            return File.Exists(path) ? File.ReadAllBytes(path) : throw new GlmmException($"There is no model file {name}.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new GlmmException($"Cannot read {name}: {error.Message}", error);
        }
    }

    private static GlmmException NotAModel(string name) =>
        new($"{name} is not a saved model. To make one, use {OptionName.Save}.");

    /// <summary>Checks the envelope, and finds the model in it.</summary>
    private static Range Verify(ReadOnlySpan<byte> file, string name)
    {
        var reader = new Utf8JsonReader(file);
        (string? format, string? stated, string? found, double version, Range model) = (null, null, null, 0, default);
        for (reader.Read(); reader.Read() && reader.TokenType == JsonTokenType.PropertyName; reader.Skip())
        {
            string member = reader.GetString()!;
            reader.Read();
            int start = (int)reader.TokenStartIndex;
            if (member == "format")
                format = reader.GetString();
            else if (member == "formatVersion")
                version = reader.GetDouble();
            else if (member == "checksum")
                stated = reader.GetString();
            else if (member == "model")
                (found, model) = ($"{JsonChecksum.Of(ref reader):x16}", start..(int)reader.BytesConsumed);
        }

        reader.Read();
        if (version > Version)
            throw new GlmmException(
                $"{name} was saved by a later version of GpuGlmm: its format is {version}, and this one reads up to {Version}. "
                + "Update GpuGlmm.");
        return format != Format ? throw NotAModel(name)
            : version >= 1 && found is not null && found == stated ? model
            : throw new GlmmException($"The model file {name} is corrupt, or was edited: its checksum doesn't match. Save the fit again.");
    }
}
