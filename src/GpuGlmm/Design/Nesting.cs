using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>Finds levels by name, and links each nested level's units to their parents.</summary>
internal static class Nesting
{
    /// <summary>The level that a name means: one that it spells out, or else the one to which its columns narrow the units down.</summary>
    /// <param name="levels">Each level's columns, from the innermost level outwards.</param>
    /// <param name="group">Column names joined by : or /.</param>
    public static int Resolve(string[][] levels, string group)
    {
        string[] names = Array.ConvertAll(levels, columns => string.Join(':', columns));
        if (Array.IndexOf(names, group) is >= 0 and int exact)
            return exact;
        const string Call = "interaction(";
        string[] parts = group.StartsWith(Call, StringComparison.Ordinal)
            ? group[Call.Length..].TrimEnd(')').Split(',')
            : group.Split(':', '/');
        string[] wanted = Array.ConvertAll(parts, part => part.Trim().Trim('`'));
        if (Array.FindIndex(levels, new Grouping(wanted, []).HasColumns) is >= 0 and int reordered)
            return reordered;
        var outside = new HashSet<string>();
        for (int level = levels.Length - 1; level >= 0; level--)
        {
            string[] own = Array.FindAll(levels[level], outside.Add);
            if (own.Length > 0 && (own[^1] == group || (Array.IndexOf(wanted, own[^1]) >= 0 && outside.IsSupersetOf(wanted))))
                return level;
        }
        throw new GlmmException($"{SafeText.Quote(group)} is not a group of this model, "
            + (levels.Length == 0 ? "which has no random effects." : $"whose groups are {string.Join(", ", names)}."));
    }

    /// <summary>
    /// Each nested level's units. Other rows than the fitted ones may put a child under two parents, and it is then two units
    /// with the same label.
    /// </summary>
    public static (Units[] Units, LevelUnits[] Levels) Link(ModelFrame frame, LevelSpec[] specs)
    {
        var units = new Units[specs.Length];
        var levels = new LevelUnits[specs.Length];
        for (int level = specs.Length - 1; level >= 0; level--)
        {
            var spec = specs[level];
            units[level] = frame.UnitsOf(spec.Columns);
            int[]? parents = null;
            if (level + 1 < specs.Length && (parents = units[level].ParentsIn(units[level + 1], out _)) is null)
            {
                units[level] = units[level + 1].Split(units[level]);
                parents = units[level].ParentsIn(units[level + 1], out _);
            }
            double[]? weights = null;
            if (spec.Weights is not null && frame.Request.HasResponse)
            {
                // Checked with the rows of zero weight too, or a unit that is partly zero would pass.
                if (frame.Complete != frame)
                    UnitWeights(frame.Complete, spec);
                weights = UnitWeights(frame, spec);
            }
            levels[level] = new LevelUnits(units[level].Count, parents, weights);
        }
        return (units, levels);
    }

    /// <summary>The labels of a row's unit, one for each column.</summary>
    private static string[] Labels(ModelFrame frame, string[] columns, int row) =>
        Array.ConvertAll(columns, column => frame.GroupLabels(column) is var (codes, labels) ? labels[codes[row]] : "");

    private static double[] UnitWeights(ModelFrame frame, LevelSpec spec)
    {
        var units = frame.UnitsOf(spec.Columns);
        int[] first = units.FirstRows();
        double[] weights = frame.Numbers(spec.Weights!);
        for (int row = 0; row < weights.Length; row++)
        {
            int other = first[units.OfRow[row]];
            if (weights[row] != weights[other])
            {
                throw new GlmmException($"The level weights in {spec.Weights} must be constant within each {spec.Group}, but "
                    + $"{Describe(frame, spec.Columns, row)} has {NumberLiteral.Spell(weights[other])} in {frame.Locate(other)} and "
                    + $"{NumberLiteral.Spell(weights[row])} in {frame.Locate(row)}.");
            }
        }
        return Array.ConvertAll(first, row => weights[row]);
    }

    private static string Describe(ModelFrame frame, string[] columns, int row) =>
        $"{string.Join(':', columns)} {SafeText.Quote(string.Join(':', Labels(frame, columns, row)))}";
}
