using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace GpuGlmm.Scale;

/// <summary>
/// Plain data as it goes between ranks of one build: every field of the library's types, as JSON, which keeps a double exact.
/// </summary>
internal static class MessageSerializer
{
    private static readonly JsonSerializerOptions Options = new()
    {
        TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { AllFields } },
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    };

    public static byte[] Write<T>(T value) => JsonSerializer.SerializeToUtf8Bytes(value, Options);

    public static T Read<T>(byte[] message) => JsonSerializer.Deserialize<T>(message, Options)!;

    private static void AllFields(JsonTypeInfo info)
    {
        if (info.Kind != JsonTypeInfoKind.Object || info.Type.Assembly != typeof(MessageSerializer).Assembly)
            return;
        info.CreateObject = () => RuntimeHelpers.GetUninitializedObject(info.Type);
        info.Properties.Clear();
        foreach (FieldInfo field in info.Type.GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic))
        {
            JsonPropertyInfo property = info.CreateJsonPropertyInfo(field.FieldType, field.Name);
            (property.Get, property.Set) = (field.GetValue, field.SetValue);
            info.Properties.Add(property);
        }
    }
}
