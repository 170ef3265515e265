using GpuGlmm.Formulas;

namespace GpuGlmm.Design;

/// <summary>
/// A formula's groupings, divided into a chain of nested ones and the others, which are crossed with it. The chain is the one with the
/// most random effects, since those may be any number and are integrated exactly. Ties go by name, not by the order of the terms.
/// </summary>
/// <param name="Nested">The chain, from the innermost grouping outwards.</param>
/// <param name="Crossed">The others, from the most units to the fewest.</param>
/// <param name="CrossedUnits">The number of units in each of those.</param>
/// <param name="Twins">For each of those, the first of them that has the very same units, which is usually itself.</param>
internal sealed record Hierarchy(Grouping[] Nested, Grouping[] Crossed, long[] CrossedUnits, int[] Twins)
{
    /// <param name="groupings">The formula's groupings.</param>
    /// <param name="unitCounts">The number of units in each.</param>
    /// <param name="crosses">At i × count + j, whether some unit of grouping i has rows in two units of grouping j.</param>
    public static Hierarchy Of(IReadOnlyList<Grouping> groupings, long[] unitCounts, bool[] crosses)
    {
        int[] order = Order(groupings, unitCounts);
        int[] Best(IEnumerable<int[]> chains) => chains
            .OrderByDescending(chain => chain.Sum(g => unitCounts[g] * Terms(groupings[g])))
            .ThenBy(chain => string.Join('/', chain.Select(g => Key(groupings[g]))), StringComparer.Ordinal)
            .FirstOrDefault([]);

        // Each grouping begins the best of the chains that can lie outside it.
        var chains = new List<int[]>();
        foreach (int g in order.Reverse())
            chains.Add([g, .. Best(chains.Where(chain => !crosses[g * groupings.Count + chain[0]]))]);
        int[] nested = Array.Find(chains.ToArray(), chain => chain.Length == order.Length) ?? Best(chains);
        int[] crossed = nested.Length == order.Length ? []
            : [.. order.Except(nested).OrderByDescending(g => unitCounts[g]).ThenBy(g => Key(groupings[g]), StringComparer.Ordinal)];
        return new Hierarchy(
            Array.ConvertAll(nested, g => groupings[g]), Array.ConvertAll(crossed, g => groupings[g]),
            Array.ConvertAll(crossed, g => unitCounts[g]),
            Array.ConvertAll(crossed, g => Array.FindIndex(crossed,
                h => unitCounts[h] == unitCounts[g] && !crosses[g * groupings.Count + h])));
    }

    /// <summary>Whether, in these rows, some unit of one grouping has rows in two units of another.</summary>
    public static bool Crosses(ModelFrame frame, Grouping child, Grouping parent) =>
        !Array.TrueForAll(parent.Columns, column => Array.IndexOf(child.Columns, column) >= 0)
        && frame.UnitsOf(child.Columns).ParentsIn(frame.UnitsOf(parent.Columns), out _) is null;

    /// <summary>From the innermost outwards: by the number of units, then by the number of columns, then the later written first.</summary>
    private static int[] Order(IReadOnlyList<Grouping> groupings, long[] unitCounts)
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
        return [.. order];
    }

    /// <summary>The effects of a unit, as far as the formula shows them: a factor counts once.</summary>
    private static int Terms(Grouping grouping) =>
        grouping.Blocks.Sum(block => block.Effects.Terms.Length + (block.Effects.Intercept ? 1 : 0));

    private static string Key(Grouping grouping) => string.Join(':', grouping.Columns.Order(StringComparer.Ordinal));
}
