using GpuGlmm.Design;
using GpuGlmm.Formulas;
using GpuGlmm.Tables;

namespace GpuGlmm.Scale;

/// <summary>
/// Finds the <see cref="Hierarchy"/> of <c>(1 | a) + (1 | b)</c>, exactly and in bounded memory. Each grouping's units go to parts of
/// their own, where they can be counted, and where a unit under two parents shows although those would lie in different parts of the data.
/// </summary>
internal sealed class OutermostGrouping(Formula formula, RankResources resources, PartSizes sizes, Func<long, string> locate)
{
    private readonly Grouping[] groupings = [.. formula.Groupings];
    private readonly ColumnRequest[] requests = Array.ConvertAll(formula.GroupColumns, name => new ColumnRequest(name, ColumnRole.Labels));

    /// <summary>The groupings that the formula alone does not put inside another, as it does <c>a:b</c> inside <c>a</c>.</summary>
    public static Grouping[] Candidates(Formula formula) =>
        [.. formula.Groupings.Where(inner => !formula.Groupings.Any(outer => inner.Columns.ToHashSet().IsProperSupersetOf(outer.Columns)))];

    /// <param name="frames">All the rows.</param>
    /// <returns>Null if no rows are left.</returns>
    public Hierarchy? Find(IEnumerable<ModelFrame> frames)
    {
        using Scratch scratch = resources.NewScratch(double.IsInfinity(resources.Budget.Held));
        RowParts[] units = Array.ConvertAll(groupings, grouping =>
            new RowParts(
                resources, scratch, Array.ConvertAll(grouping.Columns, name => Array.IndexOf(formula.GroupColumns, name)), sizes.Parts));
        foreach (ModelFrame frame in frames)
        {
            RowBlock block =
                RowBlock.Of(frame.Source.Frame) with { Columns = Array.ConvertAll(requests, request => frame.Source.Frame[request]) };
            for (int g = 0; g < groupings.Length; g++)
                units[g].Add(block, RowsToKeep(frame, groupings[g]));
            resources.CheckLimits();
        }

        Array.ForEach(units, parts => parts.SplitLargeParts(sizes.RowBytes));
        int count = groupings.Length;
        double[] counts = new double[count], crosses = new double[count * count];
        for (int g = 0; g < count; g++)
        {
            foreach (ModelFrame part in Frames(units[g]))
            {
                counts[g] += part.UnitsOf(groupings[g].Columns).Count;
                for (int other = 0; other < count; other++)
                    crosses[g * count + other] += Hierarchy.Crosses(part, groupings[g], groupings[other]) ? 1 : 0;
            }
        }

        (counts, crosses) = (resources.Ranks.Sum(counts), resources.Ranks.Sum(crosses));
        return counts[0] == 0 ? null
            : Hierarchy.Of(groupings, Array.ConvertAll(counts, units => (long)units), Array.ConvertAll(crosses, parts => parts > 0));
    }

    /// <summary>Marks each unit's first row, and for each other grouping one row that puts a unit under a second parent.</summary>
    private bool[] RowsToKeep(ModelFrame frame, Grouping grouping)
    {
        bool[] marked = new bool[frame.Rows.InputCount];
        Units units = frame.UnitsOf(grouping.Columns);
        foreach (int row in units.FirstRows())
            marked[frame.Rows.InputRow(row)] = true;
        foreach (Grouping other in groupings)
        {
            if (units.ParentsIn(frame.UnitsOf(other.Columns), out int conflict) is null)
                marked[frame.Rows.InputRow(conflict)] = true;
        }

        return marked;
    }

    private IEnumerable<ModelFrame> Frames(RowParts parts) => parts.Blocks()
        .Select(block => new ColumnSource(block.ToFrame(requests, block.Columns, locate)))
        .Select(source => new ModelFrame(
            new FrameRequest(formula, DesignParts.Groups, null, [], new Dictionary<string, CallConstants>()),
            source, RowSelection.All(source.RowCount), resources.Cancellation));
}
