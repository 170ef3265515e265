using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// Chooses the quickest way to the observed information under a rule. A gradient for each parameter is the plain way. Louis's identity
/// can stand in for those of the fixed effects, and a coarser rule for all of them; <see cref="Curvatures"/> checks either result.
/// The same costs choose the rules that measure the quadrature error.
/// </summary>
/// <param name="rule">The likelihood, whose levels are all normal.</param>
/// <param name="x">The parameters.</param>
internal sealed class InformationCosts(QuadratureObjective rule, double[] x)
{
    /// <summary>Measured nanoseconds for one row: of a gradient, of each of its nodes, and of each column that a unit has.</summary>
    private const double Pass = 25, Node = 0.8, Column = 0.5;

    /// <summary>Likewise for Louis's identity: its sweep, each node, and at each node a unit's columns and their pairs.</summary>
    private const double LouisPass = 60, LouisNode = 6, LouisColumn = 1.5, LouisPair = 0.03;

    /// <summary>Below this many nanoseconds the plain way takes no time to speak of, and it is the most accurate.</summary>
    private const double Negligible = 3e7;

    /// <summary>The gradients that a stand-in costs besides: its check, and a row that fails it, as an intercept's often does.</summary>
    private const int CheckPasses = 2;

    /// <summary>Louis's identity needs the second moments of the scores, and so more points than the least that see a spread.</summary>
    private const int LouisPoints = 5, FewestPoints = 3;

    /// <summary>A unit with this many children has a posterior so near normal that the fewest points find its moments.</summary>
    private const int ManyChildren = 10;

    /// <summary>Nodes are cheaper in a large rule than in a small one, so a saving of less than this factor is none.</summary>
    private const double JudgingMargin = 1.5;

    private readonly FitProblem problem = rule.Problem;

    /// <summary>The rule on which to use Louis's identity, or null if differences are quicker.</summary>
    public QuadratureObjective? ForLouis()
    {
        if (rule.Points is not [>= FewestPoints, ..])
            return null;
        int[] points = [.. rule.Points.Select((count, l) => !rule.Adapted ? count : HasManyChildren(l) ? FewestPoints
            : Steepness.Of(problem, x, l).IsHard ? Math.Max(count - count / 3, LouisPoints) : LouisPoints)];
        int p = rule.FixedCount;
        double cost = LouisPass + Nodes(points) * (LouisNode + ColumnsPerRow * (LouisColumn + LouisPair * p));
        double plain = (p - CheckPasses) * Gradient([.. rule.Points]);
        return Saves(cost, plain) && PointLimits.Fits(problem.Parameters, points, rule.Adapted) ? rule.With(points) : null;
    }

    /// <summary>A coarser rule on which to take the differences, or null if that would save little.</summary>
    public QuadratureObjective? Coarser()
    {
        int[] points = [.. rule.Points.Select((count, l) => Math.Min(count, HasManyChildren(l) ? FewestPoints
            : IsSpherical(l) ? LouisPoints : count))];
        int passes = x.Length - (ForLouis() is null ? 0 : rule.FixedCount - CheckPasses);
        double fine = Gradient([.. rule.Points]);
        return rule.Adapted && Saves((passes + 1) * Gradient(points) + CheckPasses * fine, passes * fine) ? rule.With(points) : null;
    }

    /// <summary>
    /// Laplace's rule, if its differences make a rough information in half the time. It steers badly on a hard integrand, and is then
    /// used only for many effects, whose differences would otherwise take most of a fit.
    /// </summary>
    public QuadratureObjective? Roughest()
    {
        int[] points = [.. rule.Points.Select(_ => 1)];
        int passes = x.Length - rule.FixedCount;
        return rule.Adapted && Saves(2 * (passes + 1) * Gradient(points), passes * Gradient([.. rule.Points]))
            && !points.Where((_, l) => Steepness.Of(problem, x, l).IsHard && !IsSpherical(l)).Any() ? rule.With(points) : null;
    }

    /// <summary>
    /// The rule on which to measure what more points at one level change. The levels' errors nearly add, so in large and gentle data the
    /// others may have the fewest points, if that saves more than the further pass costs.
    /// </summary>
    public QuadratureObjective ForJudging(int level, int judge)
    {
        bool Gentle(int l) => !Steepness.Of(problem, x, l).IsHard;
        int[] own = [.. rule.Points], few = [.. own.Select((count, l) =>
            l != level && HasManyChildren(Math.Max(l, level)) && Gentle(l) && Gentle(level) ? Math.Min(count, FewestPoints) : count)];
        double Judge(int[] points) => Gradient([.. points.Select((count, l) => l == level ? judge : count)]);
        return rule.IsNearlyQuadratic(x) && Saves(JudgingMargin * (Gradient(few) + Judge(few)), Judge(own)) ? rule.With(few) : rule;
    }

    private double ColumnsPerRow => (double)rule.FixedCount * problem.Size.Units[0] / problem.Size.Rows;

    private bool Saves(double cost, double plain) => cost < plain && plain * problem.Size.Rows > Negligible;

    private bool HasManyChildren(int level) => level > 0 && problem.Size.Units[level - 1] >= ManyChildren * problem.Size.Units[level];

    private bool IsSpherical(int level) => SphericalRadial.Replaces(problem.Parameters.Levels[level].Dimensions, rule.Points[level]);

    private double Nodes(int[] points) => PointLimits.Nodes(problem.Parameters, points, .., rule.Adapted);

    private double Gradient(int[] points) => Pass + Node * Nodes(points) + Column * ColumnsPerRow;
}
