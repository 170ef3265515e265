using System.Globalization;
using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>What a part of the data shows of one variable: the labels of a factor, or else the moments.</summary>
internal sealed record VariableSummary(string Name, ValueKind Kind, HashSet<string>? Labels, Moments Moments)
{
    public static VariableSummary Of(ModelFrame frame, Expression variable, bool asFactor = false, int threads = 1)
    {
        var values = FactorCall.Of(variable).Values;
        var kind = values == variable ? frame.Evaluator.KindOf(values) : frame.Evaluator.KindOfLevels(values);
        if (kind == ValueKind.Number && values == variable && !asFactor)
            return new VariableSummary(variable.Text, kind, null, Moments.Of(frame.Numbers(variable), threads));
        if (kind == ValueKind.Matrix && values == variable && !asFactor)
            return new VariableSummary(variable.Text, kind, null, Moments.Empty);
        return OfLabels(variable, values, kind, frame.Labels(values, kind));
    }

    public static VariableSummary OfLabels(Expression variable, Expression values, ValueKind kind, Labelled rows)
    {
        var (codes, labels) = rows;
        var used = new bool[labels.Count];
        foreach (int code in codes)
        {
            if (code >= 0)
                used[code] = true;
        }
        var found = new HashSet<string>();
        for (int code = 0; code < used.Length; code++)
        {
            if (used[code] && found.Add(labels[code]) && found.Count > FormulaLimits.Columns)
                throw FormulaLimits.TooManyLevels(values);
        }
        return new VariableSummary(variable.Text, kind, found, Moments.Empty);
    }

    public VariableSummary Merge(VariableSummary other)
    {
        if (IsEmpty() || other.IsEmpty())
            return IsEmpty() ? other : this;
        if (Kind != other.Kind)
            throw new GlmmException($"{Name} holds numbers in one part of the data and text in another.");
        return this with { Labels = Labels is null ? null : [.. Labels, .. other.Labels!], Moments = Moments.Merge(other.Moments) };
    }

    private bool IsEmpty() => Labels is null ? Moments.Count == 0 : Labels.Count == 0;
}

/// <summary>Orders a factor's levels, and codes rows by them.</summary>
internal static class Factors
{
    /// <summary>Describes a variable. A factor gets the levels that occur.</summary>
    public static VariableSpec Learn(Expression variable, VariableSummary summary, IReadOnlyDictionary<string, CallConstants> constants) =>
        new(variable.Text, summary.Kind,
            summary.Labels is { } found ? Order(variable, summary, constants).FindAll(found.Contains).ToArray() : null);

    /// <summary>
    /// The levels that the formula lists, or else those that occur: in the order of the call that makes them or of the file that
    /// declares them, or else numbers by value and text by code point.
    /// </summary>
    public static List<string> Order(Expression variable, VariableSummary summary, IReadOnlyDictionary<string, CallConstants> constants)
    {
        var (call, found) = (FactorCall.Of(variable), summary.Labels!);
        var levels = new List<string>(found);
        if (FactorCall.MakesLabels(call.Values))
            levels = [.. FactorCall.LabelsMade(call.Values, constants).Where(found.Contains)];
        else
            levels.Sort(summary.Kind == ValueKind.Number ? LabelOrder.ByValue : LabelOrder.ByCodePoint);
        if (call.DeclaredLevels(constants) is { } declared)
            levels = [.. declared.Where(found.Contains).Union(levels)];
        if (call.Levels is not null)
        {
            var listed = new List<string>(Array.ConvertAll(call.Levels, label => Match(label, found, summary.Kind)));
            if (levels.Find(level => !listed.Contains(level)) is { } unlisted)
                throw new GlmmException($"{call.Values} has the value {SafeText.Quote(unlisted)}, which {variable} doesn't list.");
            if (new HashSet<string>(listed).Count < listed.Count)
                throw new GlmmException($"{variable} lists a level twice.");
            levels = listed;
        }
        if (call.Reference is not null)
        {
            string reference = call.ReferenceMayBePosition && int.TryParse(call.Reference, CultureInfo.InvariantCulture, out int position)
                && position >= 1 && position <= levels.Count ? levels[position - 1] : Match(call.Reference, found, summary.Kind);
            if (!found.Contains(reference))
                throw new GlmmException($"The reference level in {variable} is in no row that is used. The levels are {List(levels)}.");
            levels.Remove(reference);
            levels.Insert(0, reference);
        }
        return levels;
    }

    /// <summary>Each row's index into the levels.</summary>
    public static int[] Codes(ModelFrame frame, Expression variable, VariableSpec spec)
    {
        var (codes, labels) = frame.Labels(FactorCall.Of(variable).Values, spec.Kind);
        var index = new Dictionary<string, int>();
        foreach (string level in spec.Levels!)
            index.Add(level, index.Count);
        var table = new int[labels.Count];
        for (int code = 0; code < table.Length; code++)
            table[code] = index.TryGetValue(labels[code], out int level) ? level : -1;
        int[] coded = Units.Translate(codes, table);
        if (Array.IndexOf(coded, -1) is >= 0 and int row)
        {
            throw new GlmmException($"{variable} has the level {SafeText.Quote(labels[codes[row]])} in {frame.Locate(row)}, "
                + $"which the fit has not seen. Its levels are {List(spec.Levels)}.");
        }
        return coded;
    }

    public static string List(IReadOnlyList<string> names)
    {
        const int Shown = 12;
        return SafeText.Terminal(string.Join(", ", names.Take(Shown))) + (names.Count > Shown ? $" and {names.Count - Shown} more" : "");
    }

    private static string Match(string label, HashSet<string> found, ValueKind kind) =>
        found.Contains(label) ? label
        : kind == ValueKind.Logical ? label.ToUpperInvariant()
        : kind == ValueKind.Number && double.TryParse(label, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? NumberLiteral.Spell(value) : label;
}
