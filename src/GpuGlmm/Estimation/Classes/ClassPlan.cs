using GpuGlmm.Design;

namespace GpuGlmm.Estimation;

/// <summary>The models that the options ask for, and the limits on them.</summary>
internal static class ClassPlan
{
    /// <summary>Limits far above any analysis, which turn a mistyped number into a message instead of days of work.</summary>
    public const int MaxClasses = 50, MaxModels = 100, MaxStarts = 10_000;

    /// <summary>The levels of a model that have classes, each with its place in ψ.</summary>
    public static IEnumerable<(int Index, ClassLevel Level, Range Range)> ClassLevels(this ParameterMap parameters)
    {
        for (int l = 0; l < parameters.Levels.Length; l++)
        {
            if (parameters.Levels[l] is ClassLevel level)
                yield return (l, level, parameters.LevelRange(l));
        }
    }

    /// <summary>Every combination of the levels' numbers of classes, with zero for a normal level.</summary>
    public static int[][] Models(DesignSpec spec, DataSize size, FitOptions options)
    {
        if (options.Starts is < 1 or > MaxStarts)
            throw new GlmmException($"The number of starts must be from 1 to {MaxStarts}, not {options.Starts}.");
        var counts = new ClassCount[spec.Levels.Length];
        foreach ((string group, ClassCount count) in options.Classes!)
        {
            int l = spec.ResolveLevel(group);
            if (counts[l].Most > 0)
                throw new GlmmException($"{spec.Levels[l].Group} is given classes twice.");
            Check(spec, l, counts[l] = count, size.Units[l], options);
        }

        double total = counts.Aggregate(1.0, (product, count) => product * (count.Most - count.Fewest + 1));
        if (total > MaxModels)
            throw new GlmmException($"These ranges of classes make {total:0} models, and the limit is {MaxModels}. Narrow them.");
        double nodes = counts.Skip(1).Aggregate(1.0, (product, count) => product * Math.Max(count.Most, 1));
        if (nodes > PointLimits.MaxPartNodes)
            throw new GlmmException($"The outer levels' classes make {nodes:0} combinations; the limit is {PointLimits.MaxPartNodes:0}.");
        int[][] models = [[]];
        foreach ((int fewest, int most) in counts)
            models = [.. models.SelectMany(inner => Enumerable.Range(fewest, most - fewest + 1).Select(int[] (k) => [.. inner, k]))];
        return models;
    }

    private static void Check(DesignSpec spec, int level, ClassCount count, long units, FitOptions options)
    {
        string group = spec.Levels[level].Group;
        if (count.Fewest > count.Most)
            throw new GlmmException($"The range of classes for {group} must rise, as in 2-6, not {count}.");
        if (count.Fewest < 1 || count.Most > MaxClasses)
            throw new GlmmException($"The classes for {group} must be from 1 to {MaxClasses}, not {count}.");
        if (count.Most > units)
            throw new GlmmException($"{group} has {units} units, which can't fill {count.Most} classes.");
        if (spec.Shape.Levels[level].Blocks[^1] > 0)
        {
            throw new GlmmException($"A class of {group} has a value of every effect, so the effects can't be uncorrelated. "
                + "Write them as one term with a single bar.");
        }

        if (options.LevelPoints?.Keys.Any(name => spec.ResolveLevel(name) == level) == true)
            throw new GlmmException($"{group} has classes, so it takes no quadrature points.");
    }
}
