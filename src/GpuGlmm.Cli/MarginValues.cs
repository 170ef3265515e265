using System.CommandLine;
using System.Text.RegularExpressions;
using GpuGlmm.Tables;

namespace GpuGlmm.Cli;

/// <summary>Reads the lists of <c>margins</c>. A comma or an equals sign within double quotes or an interval is part of a label.</summary>
internal static partial class MarginValues
{
    private const string Quoted = "\"(?:[^\"]|\"\")*\"";
    private const string Interval = @"[\[(][^\[\]()]*[\])]";

    public static string[] Names(Option<string[]> flag, ParseResult parsed) => [.. Items(flag, parsed).Select(Unquote)];

    /// <summary>In time=0,6,arm=new a value without a name belongs to the name before it.</summary>
    public static List<(string, Array)> Settings(Option<string[]> flag, ParseResult parsed)
    {
        var columns = new List<(string Name, List<string> Values)>();
        foreach (string item in Items(flag, parsed))
        {
            if (Named().Match(item) is { Success: true, Groups: var parts })
                columns.Add((Unquote(parts["name"].Value), [Unquote(parts["value"].Value)]));
            else if (columns.Count > 0)
                columns[^1].Values.Add(Unquote(item));
            else
                throw new GlmmException($"{flag.Name} takes {flag.HelpName}, such as time=0,6,12, not {SafeText.Quote(item)}.");
        }

        return columns.ConvertAll(column => (column.Name, (Array)column.Values.ToArray()));
    }

    private static IEnumerable<string> Items(Option<string[]> flag, ParseResult parsed) =>
        (parsed.GetValue(flag) ?? []).SelectMany(list => Item().Matches(list)).Select(item => item.Value.Trim()).Where(item => item != "");

    private static string Unquote(string text) =>
        text.Trim() is ['"', .. var inner, '"'] ? inner.Replace("\"\"", "\"", StringComparison.Ordinal).Trim() : text.Trim();

    [GeneratedRegex($"(?>{Quoted}|{Interval}|[^,])+")]
    private static partial Regex Item();

    [GeneratedRegex($"^(?<name>(?>{Quoted}|{Interval}|[^=])+)=(?<value>.*)$", RegexOptions.Singleline)]
    private static partial Regex Named();
}
