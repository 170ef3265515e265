using GpuGlmm.Formulas;
using static System.FormattableString;

namespace GpuGlmm.Design;

/// <summary>
/// Numbers the units of the crossed levels. Any part of the data may hold rows of any of them, so they are numbered over the whole data,
/// in the order of their labels, and a row carries its unit's number as a code.
/// </summary>
internal static class CrossedUnits
{
    /// <summary>Their joint curvature is a dense matrix. At this size it takes 400 MB, and some ten seconds to factor.</summary>
    public const int MostEffects = 10_000;

    /// <summary>Gives the crossed levels their labels and their planes of codes, which start at <paramref name="firstCode"/>.</summary>
    public static RandomLayout Number(
        RandomLayout layout, Hierarchy hierarchy, int firstCode, IDataParts data, Func<Tables.Frame, ModelFrame> frameOf)
    {
        int nested = hierarchy.Nested.Length;
        (LevelSpec[] levels, LevelShape[] shapes) = ([.. layout.Levels], [.. layout.Shapes]);
        long effects = hierarchy.CrossedUnits.Select((units, k) => units * levels[nested + k].Terms.Length).Sum();
        if (effects > MostEffects)
        {
            string crossed = string.Join(", ", levels[nested..].Select(level => level.Group));
            throw new GlmmException(Invariant($"The groups that are crossed with {levels[0].Group} ({crossed}) have {effects:N0} random ")
                + Invariant($"effects, and the limit is {MostEffects:N0}. Remove one of them or its slopes, or merge their rarest units."));
        }

        for (int l = nested; l < levels.Length; l++)
        {
            string[] columns = levels[l].Columns;
            levels[l] = levels[l] with
            {
                Labels = data.Summarise(part => LabelsIn(frameOf(part), columns), Union),
                FirstTwin = nested + hierarchy.Twins[l - nested],
            };
            shapes[l] = shapes[l] with { Code = firstCode + l - nested };
        }

        return layout with { Levels = levels, Shapes = shapes };
    }

    /// <summary>Each row's unit. A saved model keeps no numbering, and then it is that of the frame.</summary>
    public static int[] Codes(ModelFrame frame, LevelSpec level)
    {
        int[] own = frame.UnitsOf(level.Columns).OfRow;
        if (level.Labels is not { } all)
            return own;
        Dictionary<string, int> numbers = Keys(all).Index().ToDictionary(unit => unit.Item, unit => unit.Index);
        int[] table = [.. Keys(LabelsIn(frame, level.Columns)).Select(key => numbers.GetValueOrDefault(key, DesignColumn.None))];
        return Units.Translate(own, table);
    }

    private static IEnumerable<string> Keys(string[][] labels) =>
        labels[0].Select((_, unit) => string.Join('\0', labels.Select(column => column[unit])));

    private static string[][] LabelsIn(ModelFrame frame, string[] columns)
    {
        int[] first = frame.Count == 0 ? [] : frame.UnitsOf(columns).FirstRows();
        return Array.ConvertAll(columns, column =>
            Array.ConvertAll(first, row => frame.GroupLabels(column) is (var codes, var labels) ? labels[codes[row]] : ""));
    }

    private static string[][] Union(string[][] a, string[][] b)
    {
        string[][] both = [.. a.Zip(b, (left, right) => (string[])[.. left, .. right])];
        int[] first = Units.OfLabels(both).FirstRows();
        return Array.ConvertAll(both, column => Array.ConvertAll(first, row => column[row]));
    }
}
