using System.Globalization;
using GpuGlmm.Design;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>The points that the user asks for, and the grids that can be held.</summary>
internal static class PointLimits
{
    /// <summary>The most nodes above a row, and the most for the innermost level alone or for all the others together.</summary>
    public const double MaxNodes = 4e6, MaxPartNodes = 5e4;

    /// <summary>
    /// An ordinary rule of 15 points has a node every 0.8 SDs; and 3 adaptive points for 7 effects are already some 700 nodes.
    /// </summary>
    private const int CheapOrdinaryPoints = 15, MostEffectsOnThreePoints = 6;

    /// <summary>Each level's stated points, or null where they are to be chosen. A grid that is too large is refused.</summary>
    public static int?[] Requested(DesignSpec spec, ParameterMap parameters, FitOptions options, long rows)
    {
        int?[] points = Array.ConvertAll(parameters.Levels, _ => options.Points);
        foreach ((string group, int count) in options.LevelPoints ?? new Dictionary<string, int>())
            points[spec.ResolveLevel(group)] = count;
        bool adapted = options.Quadrature == QuadratureKind.Adaptive;
        for (int l = 0; l < points.Length; l++)
        {
            int most = MostPoints(adapted);
            if (points[l] < 1 || points[l] > most)
                throw new GlmmException($"The points for {spec.Levels[l].Group} must be from 1 to {most}, not {points[l]}.");
            if (points[l] == 1 && !adapted && parameters.Levels[l].IsNormal)
                throw new GlmmException(
                    $"One ordinary point ignores the effects of {spec.Levels[l].Group}. For Laplace, use adaptive quadrature.");
            if (!parameters.Levels[l].IsNormal)
                points[l] = parameters.Levels[l].Classes;
        }

        int[] least = Array.ConvertAll(points, count => count ?? 1);
        if (Fits(parameters, least, adapted))
            return points;
        double nodes = Nodes(parameters, least, .., adapted);
        throw new GlmmException(string.Create(CultureInfo.InvariantCulture,
            $"These points make a grid of {nodes:G3} nodes, and every pass over the data would evaluate {nodes * rows:G3} terms. "
            + $"The limits are {MaxNodes:N0} nodes, and {MaxPartNodes:N0} for the innermost level or for the others together. "
            + $"Use {OptionName.Points.Set(Capped(parameters, least, least.Max(), adapted).Max())} or fewer, "
            + $"or {OptionName.AutoPoints}."));
    }

    public static int MostPoints(bool adapted) => adapted ? LevelRule.MostPoints : GaussHermite.MaxPoints;

    public static bool Fits(ParameterMap parameters, int[] points, bool adapted = true) =>
        points.Length == 0
        || (Nodes(parameters, points, .., adapted) <= MaxNodes && Nodes(parameters, points, ..1, adapted) <= MaxPartNodes
            && Nodes(parameters, points, 1.., adapted) <= MaxPartNodes && points.Max() <= LevelRule.MostPoints);

    /// <summary>The points held to a ceiling, which is lowered until the grid fits.</summary>
    public static int[] Capped(ParameterMap parameters, int[] points, int ceiling, bool adapted = true)
    {
        int[] capped = [.. points];
        do
        {
            for (int l = 0; l < capped.Length; l++)
                capped[l] = parameters.Levels[l].IsNormal ? Math.Min(capped[l], ceiling) : capped[l];
        }
        while (!Fits(parameters, capped, adapted) && --ceiling >= 1);
        return capped;
    }

    /// <summary>
    /// Points to start on. Three adaptive points are the fewest that see the spread of a posterior, but with many effects even they are
    /// dear, and Laplace serves. An ordinary rule needs a coarse cover of the prior.
    /// </summary>
    public static int[] Cheap(ParameterMap parameters, bool adapted)
    {
        int effects = parameters.Levels.Sum(level => level.IsNormal ? level.Dimensions : 0);
        int[] any = Array.ConvertAll(parameters.Levels, level => level.IsNormal ? int.MaxValue : level.Dimensions);
        return Capped(parameters, any, !adapted ? CheapOrdinaryPoints : effects <= MostEffectsOnThreePoints ? 3 : 1, adapted);
    }

    public static double Nodes(ParameterMap parameters, int[] points, Range levels, bool adapted = true)
    {
        (int first, int count) = levels.GetOffsetAndLength(points.Length);
        double nodes = 1;
        for (int l = first; l < first + count; l++)
            nodes *= parameters.Levels[l].IsNormal ? LevelRule.NodesOf(parameters.Levels[l].Dimensions, points[l], adapted) : points[l];
        return nodes;
    }
}
