using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace GpuGlmm.Reports;

/// <summary>What all JSON output shares: the layout, and null for a figure that does not exist.</summary>
internal static class JsonOutput
{
    /// <summary>One object, with the given members.</summary>
    public static string Document(Action<Utf8JsonWriter> members)
    {
        using var stream = new MemoryStream();
        using (var json =
            new Utf8JsonWriter(stream, new JsonWriterOptions { Indented = true, Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            json.WriteStartObject();
            members(json);
            json.WriteEndObject();
        }

        return Encoding.UTF8.GetString(stream.ToArray());
    }

    public static void Figure(this Utf8JsonWriter json, string name, double? value)
    {
        json.WritePropertyName(name);
        json.Figure(value);
    }

    public static void Figure(this Utf8JsonWriter json, double? value)
    {
        if (value is { } number && double.IsFinite(number))
            json.WriteNumberValue(number);
        else
            json.WriteNullValue();
    }

    public static void Object(this Utf8JsonWriter json, string name, Action members)
    {
        json.WriteStartObject(name);
        members();
        json.WriteEndObject();
    }

    public static void Array<T>(this Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> value)
    {
        json.WriteStartArray(name);
        foreach (T item in items)
            value(item);
        json.WriteEndArray();
    }

    public static void Objects<T>(this Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> members) =>
        json.Array(name, items, item =>
        {
            json.WriteStartObject();
            members(item);
            json.WriteEndObject();
        });

    public static void Warnings(this Utf8JsonWriter json, IEnumerable<FitWarning> warnings) => json.Objects("warnings", warnings, warning =>
    {
        json.WriteString("code", warning.Code);
        json.WriteString("message", OptionName.ForTool(warning.Message));
    });
}
