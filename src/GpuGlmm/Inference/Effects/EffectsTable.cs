using GpuGlmm.Tables;

namespace GpuGlmm.Inference;

/// <summary>
/// The unit effects as a long table in batches: broom.mixed's <c>ran_vals</c>, then the user's own group columns to join on.
/// </summary>
internal static class EffectsTable
{
    /// <summary>Few enough that a batch and its labels fit under the least memory bound.</summary>
    private const int BatchUnits = 1 << 11;

    private static readonly string[] Titles = ["group", "level", "term"];

    /// <summary>The figures for one effect of some units of a level.</summary>
    public delegate Column[] Figures(int level, int term, int[] units);

    /// <summary>With the posterior means and SDs.</summary>
    public static IEnumerable<IReadOnlyList<Column>> Batches(GlmmFit fit) => Batches(fit, (l, term, units) =>
    {
        UnitEffects level = fit.Effects()[l];
        return
        [
            new NumericColumn("estimate", Array.ConvertAll(units, unit => level.Mean(unit, term))),
            new NumericColumn("std.error", Array.ConvertAll(units, unit => level.Sd(unit, term))),
            .. Membership.Columns(fit, level, units),
        ];
    });

    public static IEnumerable<IReadOnlyList<Column>> Batches(GlmmFit fit, Figures figures)
    {
        if (fit.Random.Count == 0)
            throw new GlmmException("The model has no random effects, so there are no unit effects.");
        IReadOnlyList<UnitEffects> levels = fit.Effects();
        string[] columns = [.. fit.Model.Spec.Levels.Reverse().SelectMany(level => level.Columns).Distinct()];
        return from l in Enumerable.Range(0, levels.Count)
               from term in Enumerable.Range(0, levels[l].Terms.Count)
               from units in Enumerable.Range(0, levels[l].Count).Chunk(BatchUnits)
               select Batch(fit, l, term, units, columns, figures(l, term, units));
    }

    private static Column[] Batch(GlmmFit fit, int l, int term, int[] units, string[] columns, Column[] figures)
    {
        UnitEffects level = fit.Effects()[l];
        int[] each = [.. Enumerable.Range(0, units.Length)], same = new int[units.Length];
        bool Taken(string title) => Titles.Contains(title) || Array.Exists(figures, column => column.Name == title);
        return
        [
            new TextColumn(Titles[0], same, [level.Group]),
            new TextColumn(Titles[1], each, Array.ConvertAll(units, unit => string.Join(':', level.Labels(unit)))),
            new TextColumn(Titles[2], same, [level.Terms[term]]),
            .. figures,
            .. columns.Select(column => Own(column, Taken(column) ? column + ".label" : column)),
        ];

        // A column that doesn't name this level's units may name their ancestors.
        Column Own(string column, string title)
        {
            int[] owners = units;
            for (int at = l; at < fit.Posteriors!.Length; at++)
            {
                UnitPosteriors owner = fit.Posteriors[at];
                if (Array.IndexOf(fit.Model.Spec.Levels[at].Columns, column) is >= 0 and int index)
                    return new TextColumn(title, each, Array.ConvertAll(owners, unit => owner.Labels[index][unit]));
                if (owner.Parents is not { } parents)
                    break;
                owners = Array.ConvertAll(owners, unit => parents[unit]);
            }

            return new TextColumn(title, Array.ConvertAll(units, _ => TextColumn.Missing), []);
        }
    }
}
