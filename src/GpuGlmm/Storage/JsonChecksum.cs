using System.Text.Json;
using GpuGlmm.Inference;

namespace GpuGlmm.Storage;

/// <summary>A hash of the tokens of one JSON value, which white space and the spelling of numbers and strings leave as it is.</summary>
internal sealed class JsonChecksum
{
    private JsonReaderState state;
    private byte[] buffer = [];
    private int unread;

    /// <summary>The hash of what <see cref="Append"/> has been given.</summary>
    public ulong Value { get; private set; }

    /// <summary>Hashes the value at the reader, and leaves the reader at its last token.</summary>
    public static ulong Of(ref Utf8JsonReader reader)
    {
        ulong hash = 0;
        for (int depth = reader.CurrentDepth; ; reader.Read())
        {
            hash = Add(hash, ref reader);
            if (reader.CurrentDepth == depth && reader.TokenType is not (JsonTokenType.StartObject or JsonTokenType.StartArray))
                return hash;
        }
    }

    /// <summary>Takes the next piece of an object's text. A token that the piece cuts is kept for the next one.</summary>
    public void Append(ReadOnlySpan<byte> piece)
    {
        int length = unread + piece.Length;
        if (length > buffer.Length)
            Array.Resize(ref buffer, 2 * length);
        piece.CopyTo(buffer.AsSpan(unread));
        var reader = new Utf8JsonReader(buffer.AsSpan(0, length), isFinalBlock: false, state);
        while (reader.Read())
            Value = Add(Value, ref reader);
        (state, unread) = (reader.CurrentState, length - (int)reader.BytesConsumed);
        buffer.AsSpan(length - unread, unread).CopyTo(buffer);
    }

    private static ulong Add(ulong hash, ref Utf8JsonReader reader) => reader.TokenType switch
    {
        JsonTokenType.Number => Hash.Add(hash, reader.GetDouble()),
        JsonTokenType.String or JsonTokenType.PropertyName => Hash.Add(hash, reader.GetString()),
        JsonTokenType token => Hash.Add(hash, (ulong)token),
    };
}
