using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// How far a row's η moves when a level's effects move by one SD. A response at an end of its range, such as any binary one, gives the
/// integrand an edge whose width is the reciprocal of this, and a rule is exact only if its nodes are closer than that.
/// </summary>
/// <param name="Typical">For a row with ordinary covariates.</param>
/// <param name="Largest">For the row with the most extreme ones.</param>
internal readonly record struct Steepness(double Typical, double Largest)
{
    /// <summary>Below this typical steepness a posterior is so near normal that Gauss-Hermite's error falls steadily and fast.</summary>
    private const double Gentle = 1.5;

    /// <summary>A row this steep has an edge that is out of reach of the rules that are usual for random slopes.</summary>
    private const double Extreme = 10;

    /// <summary>
    /// With nodes h apart, a logistic edge of steepness s leaves an error near exp(-2π² / (s h)). That is 3e-9 at the first value
    /// of s h, and at the second it is 0.007, where the ripples begin to matter.
    /// </summary>
    private const double Resolved = 1, Unresolved = 4;

    /// <summary>A rule with fewer points is chosen for its own sake, as Laplace's is, or is not yet near the integral.</summary>
    private const int FewestRippledPoints = 11;

    /// <summary>At a steepness of 15 the standard errors of a crossed fit vary by 1% with the seed, and at 40 by 7%.</summary>
    private const double BeyondDraws = 50;

    /// <summary>The rows are not all alike if one is this many times as steep as a typical one.</summary>
    private const double Uneven = 1.5;

    /// <summary>A row is an outlier if it is this many times as steep as a typical one.</summary>
    private const double Outlying = 3;

    /// <summary>
    /// A row this many times as steep has ten million times the curvature of the rest. The rounding of the analytic gradient then swamps
    /// its differences, as ripples would, whatever the rule.
    /// </summary>
    private const double IllConditioned = 3e3;

    public bool IsHard => Typical > Gentle || HasExtremeRow;

    public bool HasExtremeRow => Largest > Extreme;

    /// <summary>Whether some rows are markedly steeper than the rest, which only a random slope can make them.</summary>
    public bool IsUneven => Largest > Uneven * Typical;

    /// <summary>Whether an outlier's edge is so narrow that some hundreds of random draws would not sample it.</summary>
    public bool DefeatsDraws => Largest > Math.Max(BeyondDraws, Outlying * Typical);

    public static Steepness Of(FitProblem problem, double[] x, int level)
    {
        LevelParameters parameters = problem.Parameters.Levels[level];
        double[][] covariance = parameters.Covariance(x.AsSpan(problem.Parameters.LevelRange(level)));
        double typical = 0, largest = 0;
        for (int j = 0; j < covariance.Length; j++)
        {
            typical += covariance[j][j];
            largest += covariance[j][j] * Math.Pow(problem.Facts.LargestZ[parameters.Shape.Columns[j]], 2);
        }

        return new Steepness(Math.Sqrt(typical), Math.Sqrt(largest));
    }

    /// <summary>The fewest points, past Gauss-Hermite's, that resolve every edge.</summary>
    public int ResolvingPoints()
    {
        int points = LevelRule.MostHermitePoints + 1;
        while (points < LevelRule.MostPoints && Largest * LevelRule.Spacing(points) > Resolved)
            points = Math.Min(points + points / 8 | 1, LevelRule.MostPoints);
        return points;
    }

    /// <summary>Whether an extreme covariate makes an edge that passes between the nodes of a rule with these points.</summary>
    public bool Ripples(int points) => Largest > Math.Max(Extreme, Outlying * Typical) && (points >= FewestRippledPoints
        ? Largest * LevelRule.Spacing(points) > Unresolved
        : points > 1 && Largest > IllConditioned * Typical);
}
