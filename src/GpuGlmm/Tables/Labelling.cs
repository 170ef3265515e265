using System.Globalization;
using GpuGlmm.Tables.Sources;

namespace GpuGlmm.Tables;

/// <summary>
/// Whether a column of a table is read by its value labels or as its codes. This is settled once for all the table's files. For a fit
/// the column is a factor if every value that occurs has a label, and for new data it is whatever it was in the fit.
/// </summary>
/// <param name="Labels">For each of the table's files, the label of each code. It is null if the column is read as its codes.</param>
internal sealed record Labelling(Dictionary<double, string>[]? Labels)
{
    /// <summary>A reason to think that a column that is read as numbers holds categories.</summary>
    public FitWarning? Doubt { get; private init; }

    /// <summary>Why the codes cannot stand for units or levels, if they mean different things in different files.</summary>
    public string? Clash { get; private init; }

    /// <summary>The labels in the order of their codes, file by file.</summary>
    public Coding Coding
    {
        get
        {
            KeyValuePair<double, string>[] pairs =
                [.. (Labels ?? []).Distinct().SelectMany(file => file.OrderBy(pair => pair.Key)).Distinct()];
            return new Coding(Array.ConvertAll(pairs, pair => pair.Value), Array.ConvertAll(pairs, pair => pair.Key));
        }
    }

    /// <summary>Null for a column that has no value labels, and had none in the fit.</summary>
    /// <param name="sources">The table's files.</param>
    /// <param name="column">The column's name.</param>
    /// <param name="wanted">False if the user asked for codes.</param>
    /// <param name="fitted">How the fit read the column, if these are new data.</param>
    public static Labelling? Of(TableSource[] sources, string column, bool wanted, Coding? fitted)
    {
        int[] positions = Array.ConvertAll(sources, source => source.PositionsOf([new(column)])[0]);
        Dictionary<double, string>[] files = [.. sources.Select((source, s) => source.ValueLabels(positions[s]))];
        if (Array.TrueForAll(files, file => file.Count == 0) && fitted is not { Codes.Length: > 0 })
            return null;
        if (!(fitted is null ? wanted : FitTookLabels(fitted, files, wanted)))
            return new Labelling(Labels: null);

        // Files that never disagree share their labels. Otherwise each has its own codes, as after Stata's encode in each.
        Dictionary<double, string>? shared = Shared(files.SelectMany(file => file));
        if (shared is not null && HasOtherNumbers(shared) && Array.Exists(files, file => file.Count == 0))
            shared = null;
        Dictionary<double, string>[] labels = shared is null
            ? Array.ConvertAll(files, file => Spelt(file, fitted))
            : [.. Enumerable.Repeat(Spelt(shared, fitted), files.Length)];
        return fitted is null ? ByValues(sources, positions, labels, shared is not null) : new Labelling(labels);
    }

    public static bool IsCode(ReadOnlySpan<char> label, out double code) =>
        double.TryParse(label, NumberStyles.Float, CultureInfo.InvariantCulture, out code);

    private static string Spell(double code) => code.ToString(CultureInfo.InvariantCulture);

    /// <summary>All the labels in one list, or null if some code has two.</summary>
    private static Dictionary<double, string>? Shared(IEnumerable<KeyValuePair<double, string>> labels)
    {
        Dictionary<double, string> shared = [];
        foreach ((double code, string label) in labels)
        {
            if (!shared.TryAdd(code, label) && shared[code] != label)
                return null;
        }
        return shared;
    }

    /// <summary>
    /// A fit to other kinds of file shows it by its labels. If those are numbers, they are codes unless ours are numbers too.
    /// </summary>
    private static bool FitTookLabels(Coding fitted, Dictionary<double, string>[] files, bool wanted)
    {
        if (fitted.Labels.Length == 0)
            return false;
        if (fitted.Codes.Length > 0 || !Array.TrueForAll(fitted.Labels, label => IsCode(label, out _)))
            return true;
        return wanted && files.SelectMany(file => file.Values).Any(label => IsCode(label, out _));
    }

    /// <summary>
    /// Two codes with one label, such as two schools with one name, must stay apart, and so each gets its code in brackets. A label keeps
    /// the spelling that it had in the fit, and a code without one gets the fit's, unless the two lists have numbered things differently.
    /// </summary>
    private static Dictionary<double, string> Spelt(Dictionary<double, string> labels, Coding? fitted)
    {
        HashSet<string> known = [.. fitted?.Labels ?? []];
        Dictionary<double, string> inFit = Shared(fitted?.Codes.Zip(fitted.Labels, KeyValuePair.Create) ?? []) ?? [];
        Dictionary<string, int> uses = labels.Values.CountBy(label => label).ToDictionary();
        Dictionary<double, string> spelt = [];
        foreach ((double code, string label) in labels)
        {
            string withCode = $"{label} ({Spell(code)})";
            bool ambiguous = uses[label] > 1 && inFit.GetValueOrDefault(code) != label;
            spelt[code] = ambiguous || known.Contains(withCode) ? withCode : label;
        }
        return HasOtherNumbers(inFit) ? spelt : Shared(inFit.Concat(spelt)) ?? spelt;
    }

    /// <summary>
    /// Whether some code is labelled with another number. A number without a label could then be either a code or a label.
    /// </summary>
    private static bool HasOtherNumbers(Dictionary<double, string> labels) =>
        labels.Any(pair => IsCode(pair.Value, out double number) && number != pair.Key);

    private static Labelling ByValues(TableSource[] sources, int[] positions, Dictionary<double, string>[] labels, bool agree)
    {
        KeyValuePair<double, string>? lowest = null;
        double? stray = null;
        for (int s = 0; s < sources.Length; s++)
        {
            foreach (double code in sources[s].Codes(positions[s]))
            {
                if (!labels[s].TryGetValue(code, out string? label))
                    stray ??= code;
                else if (lowest is null || code < lowest.Value.Key)
                    lowest = new(code, label);
            }
        }

        if (lowest is not { } example)
            return new Labelling(Labels: null);
        if (stray is not { } unlabelled)
            return new Labelling(labels);
        string column = sources[0].Header[positions[0]];
        return new Labelling(Labels: null)
        {
            Doubt = new FitWarning("value-labels",
                $"Column {SafeText.Quote(column)} was read as numbers, since its value {Spell(unlabelled)} has no label, although "
                + $"{Spell(example.Key)} is labelled {SafeText.Quote(example.Value)}. Check that no code means a missing value. "
                + $"If the values are categories, use factor({SafeText.Terminal(column)})."),
            Clash = agree ? null
                : $"The files give different value labels to the same codes of column {SafeText.Quote(column)}, and its value "
                    + $"{Spell(unlabelled)} has none. Label every value or, if the codes mean the same in all files, read them with "
                    + $"{OptionName.NoValueLabels}.",
        };
    }
}
