using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Quadrature;

/// <summary>The nodes over which one level's effects are summed.</summary>
/// <param name="Dimensions">The length of a node.</param>
/// <param name="Abscissas">The nodes, one after another.</param>
/// <param name="LogWeights">Each node's log weight. For adapted nodes it includes ½ |z|², which undoes the rule's own density.</param>
/// <param name="Adapted">Whether the nodes are moved to each unit's posterior.</param>
internal sealed record LevelRule(int Dimensions, double[] Abscissas, double[] LogWeights, bool Adapted)
{
    /// <summary>The most adaptive points for which the rule is Gauss-Hermite's.</summary>
    public const int MostHermitePoints = 30;

    /// <summary>The most adaptive points. They resolve a random intercept with an SD of some hundreds.</summary>
    public const int MostPoints = 4001;

    /// <summary>c of <see cref="Trapezoid"/>: its nodes are about evenly spaced within this many posterior SDs of the mode.</summary>
    private const double EvenWidth = 2;

    public int Nodes => LogWeights.Length;

    /// <summary>The points that a rule for normal effects was made from.</summary>
    public int Points { get; init; }

    public ProductGrid Grid { get; private init; } = ProductGrid.None;

    public double LargestAbscissa { get; } = Abscissas.Length == 0 ? 0 : Abscissas.Max(Math.Abs);

    /// <summary>How many nodes <see cref="Normal"/> would have.</summary>
    public static double NodesOf(int dimensions, int points, bool adapted) =>
        adapted && SphericalRadial.Replaces(dimensions, points) ? SphericalRadial.Nodes(dimensions, points) : Math.Pow(points, dimensions);

    /// <summary>The rule for normal effects: a product rule, unless that would have too many nodes.</summary>
    public static LevelRule Normal(int dimensions, int points, bool adapted)
    {
        if (adapted && SphericalRadial.Replaces(dimensions, points))
            return SphericalRadial.Of(dimensions, points);
        if (adapted && points > MostHermitePoints)
            return Trapezoid(dimensions, points);
        GaussHermite rule = GaussHermite.Of(points);
        return Product(dimensions, rule.Abscissas, rule.LogWeights, adapted);
    }

    /// <summary>The distance between the central nodes of an adaptive rule, in posterior SDs.</summary>
    public static double Spacing(int points) =>
        points > MostHermitePoints ? 2 * EvenWidth * Math.Asinh(points / EvenWidth) / (points - 1) : Math.PI / Math.Sqrt(points);

    /// <summary>
    /// The trapezoid rule in u, where z = c sinh(u / c) runs from -points to points. A posterior that needs this many points has a steep
    /// edge, or a tail far longer than its curvature suggests. Gauss-Hermite's spacing falls, and its range grows, only as the square
    /// root of the points; here both do so nearly in proportion.
    /// </summary>
    /// <remarks>
    /// With several effects the grid of u is turned by the angle whose tangent is the golden ratio. An edge along an axis, as under a
    /// correlation of 1, then meets the nodes one at a time instead of a whole row at once, and their errors cancel.
    /// </remarks>
    private static LevelRule Trapezoid(int dimensions, int points)
    {
        (double sin, double cos) = Math.SinCos(Math.Atan((Math.Sqrt(5) - 1) / 2));
        double spacing = Spacing(points);
        double[] logWeights = new double[(int)Math.Pow(points, dimensions)], abscissas = new double[logWeights.Length * dimensions];
        for (int k = 0; k < logWeights.Length; k++)
        {
            Span<double> node = abscissas.AsSpan(k * dimensions, dimensions);
            for (int d = 0, rest = k; d < dimensions; d++, rest /= points)
                node[d] = (rest % points - (points - 1) / 2.0) * spacing;
            for (int d = 1; d < dimensions; d++)
                (node[d - 1], node[d]) = (cos * node[d - 1] - sin * node[d], sin * node[d - 1] + cos * node[d]);
            foreach (ref double u in node)
            {
                logWeights[k] += Math.Log(spacing * Math.Cosh(u / EvenWidth) / Math.Sqrt(2 * Math.PI));
                u = EvenWidth * Math.Sinh(u / EvenWidth);
            }
        }

        return new LevelRule(dimensions, abscissas, logWeights, Adapted: dimensions > 0) { Points = points };
    }

    private static LevelRule Product(int dimensions, ReadOnlySpan<double> line, ReadOnlySpan<double> lineLogWeights, bool adapted)
    {
        int points = line.Length, nodes = (int)Math.Pow(points, dimensions);
        double[] abscissas = new double[nodes * dimensions], logWeights = new double[nodes];
        for (int k = 0; k < nodes; k++)
        {
            for (int d = 0, rest = k; d < dimensions; d++, rest /= points)
            {
                double z = abscissas[k * dimensions + d] = line[rest % points];
                logWeights[k] += lineLogWeights[rest % points] + (adapted ? z * z / 2 : 0);
            }
        }

        return new LevelRule(dimensions, abscissas, logWeights, adapted && dimensions > 0)
        {
            Points = points,
            Grid = new ProductGrid(points, nodes),
        };
    }
}
