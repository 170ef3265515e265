using System.Text.Json;

namespace GpuGlmm.Storage;

/// <summary>The words by which a file spells an enum's members, so that renaming a member changes no file.</summary>
internal sealed class SavedNames<T>(params (T Member, string Word)[] names) where T : struct, Enum
{
    public string this[T member] => names.First(name => name.Member.Equals(member)).Word;

    public T this[string word] => Array.FindIndex(names, name => name.Word == word) is >= 0 and int at
        ? names[at].Member
        : throw new JsonException(null, word, null, null);
}

internal static class SavedLists
{
    /// <summary>Converts each item. A list that an older file lacks is empty.</summary>
    public static TResult[] Map<T, TResult>(this IEnumerable<T>? items, Func<T, TResult> convert) => [.. items?.Select(convert) ?? []];
}
