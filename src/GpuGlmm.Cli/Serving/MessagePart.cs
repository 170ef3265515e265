using System.Globalization;
using System.Text.RegularExpressions;

namespace GpuGlmm.Cli.Serving;

/// <summary>
/// A piece of an error or a warning: plain text, an option with any key and value, or the number of a row in the caller's table. Each
/// package writes an option as its users would in a call, and a row under their name for it.
/// </summary>
internal sealed partial record MessagePart(
    string? Text = null, string? Option = null, string? Key = null, object? Value = null, long? Row = null)
{
    public static List<MessagePart> Split(string message)
    {
        var parts = new List<MessagePart>();
        int end = 0;
        foreach (Match found in OptionOrRow().Matches(message))
        {
            parts.Add(new(message[end..found.Index]));
            parts.Add(Of(found));
            end = found.Index + found.Length;
        }

        parts.Add(new(message[end..]));
        return parts;
    }

    private static MessagePart Of(Match found)
    {
        string? Group(string name) => found.Groups[name] is { Success: true } group ? group.Value : null;
        if (Group("row") is { } row)
            return new(Row: long.Parse(row, CultureInfo.InvariantCulture));
        object? value = double.TryParse(Group("value"), CultureInfo.InvariantCulture, out double number) && double.IsFinite(number)
            ? number
            : Group("value");
        return new(Option: Group("option")!.Replace('-', '_'), Key: Group("key"), Value: value);
    }

    /// <summary>A word after a flag is its value only if it is a number, has a key, or is one that some message recommends.</summary>
    [GeneratedRegex("""
        (?<=row\ )(?<row>\d+)(?=\ of\ the\ data)
        | '--(?<option>[A-Za-z][\w-]*)'
        | (?<![\w-])--(?<option>[A-Za-z]\w*(-\w+)*)
          (\ ((?<key>[\w:]+)=(?<value>[\w-]+) | (?<value>\d+(\.\d+)?|auto|wishart|em|newton|cpu|satterthwaite)\b))?
        """, RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture)]
    private static partial Regex OptionOrRow();
}
