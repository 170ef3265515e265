using System.CommandLine;
using System.Globalization;
using GpuGlmm.Tables;

namespace GpuGlmm.Cli;

/// <summary>Declares flags, and reads their values with errors that name the flag.</summary>
internal static class Flags
{
    public static Option<string> Value(this Command command, string name, string placeholder, string description) =>
        command.Declare(new Option<string>(name) { HelpName = placeholder, Description = description });

    /// <summary>A flag that may be repeated, each time with one value or several separated by commas.</summary>
    public static Option<string[]> Values(this Command command, string name, string placeholder, string description) =>
        command.Declare(new Option<string[]>(name) { HelpName = placeholder, Description = description });

    public static Option<bool> Switch(this Command command, string name, string description) =>
        command.Declare(new Option<bool>(name) { Description = description, Arity = ArgumentArity.Zero });

    public static Argument<string> Operand(this Command command, string name, string description)
    {
        var argument = new Argument<string>(name) { Description = description };
        command.Add(argument);
        return argument;
    }

    public static int? Whole(this ParseResult parsed, Option<string> flag) => parsed.GetValue(flag) is { } text ? Whole(flag, text) : null;

    public static int Whole(Option flag, string text) =>
        int.TryParse(text, NumberStyles.Integer, CultureInfo.InvariantCulture, out int value)
            ? value
            : throw new GlmmException($"{flag.Name} takes a whole number, not {SafeText.Quote(text)}.");

    public static Option<string> Level(this Command command) =>
        command.Value("--level", "P", "The intervals' coverage: 0.95 (default) or 95.");

    /// <summary>A confidence level, given as a probability or as a percentage.</summary>
    public static double? Level(this ParseResult parsed, Option<string> flag) => parsed.GetValue(flag) is not { } text ? null
        : double.TryParse(text.TrimEnd('%'), NumberStyles.Float, CultureInfo.InvariantCulture, out double level)
            && level is (> 0 and < 1) or (>= 10 and < 100) ? (level < 1 ? level : level / 100)
        : throw new GlmmException($"{flag.Name} takes a coverage such as 0.95 or 95, not {SafeText.Quote(text)}.");

    public static double Number(Option flag, string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
            ? value
            : throw new GlmmException($"{flag.Name} takes numbers, not {SafeText.Quote(text)}.");

    public static double[] Numbers(Option flag, string[] items) => Array.ConvertAll(items, text => Number(flag, text));

    /// <summary>The position of the flag's value among the choices; 0 if the flag is absent.</summary>
    public static int Choice(this ParseResult parsed, Option<string> flag, params string[] choices)
    {
        string text = parsed.GetValue(flag) ?? choices[0];
        int index = Array.IndexOf(choices, text.ToLowerInvariant());
        return index >= 0 ? index
            : throw new GlmmException(
                $"{flag.Name} takes {string.Join(" or ", choices)}, not {SafeText.Quote(text)}.{Spelling.Suggestion(text, choices)}");
    }

    /// <summary>The values of a repeatable flag, split at commas.</summary>
    public static string[] Items(this ParseResult parsed, Option<string[]> flag) =>
        string.Join(',', parsed.GetValue(flag) ?? []).Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

    /// <summary>Reads items of the form NAME=VALUE; null if there are none.</summary>
    public static Dictionary<string, T>? Pairs<T>(Option flag, string[] items, Func<string, T> read)
    {
        if (items.Length == 0)
            return null;
        var pairs = new Dictionary<string, T>();
        foreach (string item in items)
        {
            if (item.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } name, { Length: > 0 } value])
                throw new GlmmException($"{flag.Name} takes {flag.HelpName}, not {SafeText.Quote(item)}.");
            if (!pairs.TryAdd(name, read(value)))
                throw new GlmmException($"{flag.Name} names {SafeText.Quote(name)} twice.");
        }

        return pairs;
    }

    private static TOption Declare<TOption>(this Command command, TOption option) where TOption : Option
    {
        command.Add(option);
        return option;
    }
}
