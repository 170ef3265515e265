namespace GpuGlmm.Design;

/// <summary>A number for each row, (Source - Centre) / Scale. The source is often a table's own array, so it is never written to.</summary>
internal readonly record struct ScaledValues(double[] Source, double Centre, double Scale);

/// <summary>The units of one level, numbered from zero in an order that does not depend on the order of the rows.</summary>
/// <param name="Count">How many units there are. Each has at least one row.</param>
/// <param name="Parent">Each unit's parent at the next level out; null at the outermost level.</param>
/// <param name="Weight">The power to which each unit's likelihood is raised, given its parent; null for 1.</param>
internal sealed record LevelUnits(int Count, int[]? Parent, double[]? Weight);

/// <summary>The numbers behind a <see cref="ModelShape"/>: complete rows of whole outermost clusters, in any order.</summary>
internal sealed record ModelRows
{
    public int Count => Response.Length;

    /// <summary>The response as the kernels see it; see <see cref="Kernels.Families.ResponseKind"/>.</summary>
    public required double[] Response { get; init; }

    /// <summary>Binomial trials; null for 1.</summary>
    public double[]? Trials { get; init; }

    /// <summary>The power to which each row's likelihood is raised; null for 1.</summary>
    public double[]? Weight { get; init; }

    public double[]? Offset { get; init; }

    public required ScaledValues[] Values { get; init; }

    public required int[][] Codes { get; init; }

    /// <summary>Each row's unit at the innermost level; null for a plain GLM.</summary>
    public int[]? Unit { get; init; }

    /// <summary>The nested levels from the innermost outwards.</summary>
    public required LevelUnits[] Levels { get; init; }

    /// <summary>Each row's unit at each crossed level. The same arrays are the last of <see cref="Codes"/>.</summary>
    public int[][] Crossed { get; init; } = [];

    /// <summary>Some of the rows, which must be whole outermost clusters, with their units numbered afresh.</summary>
    public ModelRows Take(int[] rows)
    {
        static T[]? Pick<T>(T[]? values, int[] places) => values is null ? null : Array.ConvertAll(places, place => values[place]);
        var levels = new LevelUnits[Levels.Length];
        int[]? unit = null, owners = Pick(Unit, rows);
        for (int l = 0; l < levels.Length; l++)
        {
            int[] kept = [.. owners!.Distinct().Order()], renumbered = Array.ConvertAll(owners!, one => Array.BinarySearch(kept, one));
            if (l == 0)
                unit = renumbered;
            else
                levels[l - 1] = levels[l - 1] with { Parent = renumbered };
            (levels[l], owners) = (new LevelUnits(kept.Length, null, Pick(Levels[l].Weight, kept)), Pick(Levels[l].Parent, kept));
        }

        return this with
        {
            Response = Pick(Response, rows)!,
            Trials = Pick(Trials, rows),
            Weight = Pick(Weight, rows),
            Offset = Pick(Offset, rows),
            Values = Array.ConvertAll(Values, values => values with { Source = Pick(values.Source, rows)! }),
            Codes = Array.ConvertAll(Codes, codes => Pick(codes, rows)!),
            Unit = unit,
            Levels = levels,
        };
    }

    /// <summary>A column's entry in a row.</summary>
    public double Value(DesignColumn column, int row)
    {
        if (column.Code != DesignColumn.None && Codes[column.Code][row] != column.Level)
            return 0;
        if (column.Value == DesignColumn.None)
            return 1;
        (double[] source, double centre, double scale) = Values[column.Value];
        return (source[row] - centre) / scale;
    }

    /// <summary>Fills in a row's unit at each level, and returns the product of their weights.</summary>
    public double Path(int row, Span<int> units)
    {
        double mass = 1;
        for (int l = 0; l < Levels.Length; l++)
        {
            units[l] = l == 0 ? Unit![row] : Levels[l - 1].Parent![units[l - 1]];
            mass *= Levels[l].Weight?[units[l]] ?? 1;
        }
        for (int k = 0; k < Crossed.Length; k++)
            units[Levels.Length + k] = Crossed[k][row];
        return mass;
    }
}
