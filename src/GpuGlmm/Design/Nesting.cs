using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Design;

/// <summary>Puts groupings in order, and links each level's units to their parents.</summary>
internal static class Nesting
{
    /// <summary>From the innermost outwards: by the number of units, then by the number of columns, then the later written first.</summary>
    public static Grouping[] Order(IReadOnlyList<Grouping> groupings, long[] unitCounts)
    {
        var order = new List<int>();
        for (int i = 0; i < groupings.Count; i++)
        {
            if (unitCounts[i] < 2)
            {
                throw new GlmmException($"{groupings[i].Name} has a single group in the rows that are used, so its variance can't be "
                    + "estimated. Remove its random effects from the formula.");
            }
            int at = order.FindIndex(other => unitCounts[other] != unitCounts[i]
                ? unitCounts[other] < unitCounts[i]
                : groupings[other].Columns.Length <= groupings[i].Columns.Length);
            order.Insert(at < 0 ? order.Count : at, i);
        }
        return Array.ConvertAll(order.ToArray(), i => groupings[i]);
    }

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
    /// Each level's units. Rows to fit must be nested. Rows to predict need not be: a child under two parents is then two units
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
                if (frame.Request.HasResponse)
                    throw Crossed(frame, spec.Columns, specs[level + 1].Columns);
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

    /// <summary>Refuses a frame in which a unit of one grouping is under two of the other.</summary>
    public static void RequireNested(ModelFrame frame, string[] child, string[] parent)
    {
        if (frame.UnitsOf(child).ParentsIn(frame.UnitsOf(parent), out _) is null)
            throw Crossed(frame, child, parent);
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

    // Neither grouping nests in the other, and counts don't say which was meant as the parent. People write the parent first.
    private static GlmmException Crossed(ModelFrame frame, string[] child, string[] parent)
    {
        if (frame.Formula.Groupings.First(grouping => grouping.HasColumns(child) || grouping.HasColumns(parent)).HasColumns(child)
            && frame.UnitsOf(parent).ParentsIn(frame.UnitsOf(child), out _) is null)
            (child, parent) = (parent, child);
        var units = frame.UnitsOf(child);
        units.ParentsIn(frame.UnitsOf(parent), out int row);
        int first = Array.IndexOf(units.OfRow, units.OfRow[row]);
        string outer = Spell(parent), inner = Spell(Array.FindAll(child, column => Array.IndexOf(parent, column) < 0));
        return new GlmmException($"{Spell(child)} and {outer} are crossed, and only nested groups can be fitted: "
            + $"{Describe(frame, child, row)} is under {Describe(frame, parent, first)} in {frame.Locate(first)} and under "
            + $"{Describe(frame, parent, row)} in {frame.Locate(row)}. If those are different units that share a label, write "
            + $"(1 | {outer}/{inner}), with the outer group first. If they are the same unit, make one of the two a fixed effect.");
    }

    private static string Spell(string[] columns) => string.Join(':', Array.ConvertAll(columns, column => new ColumnName(column).Text));

    private static string Describe(ModelFrame frame, string[] columns, int row) =>
        $"{string.Join(':', columns)} {SafeText.Quote(string.Join(':', Labels(frame, columns, row)))}";
}
