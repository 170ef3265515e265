using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>
/// The error that a rule leaves in the standard errors. An error of the log-likelihood that waves ω times in a standard error moves the
/// estimates by ω times itself, and the information by ω² times. Usually ω is far below 1, and the information is the more accurate. It is
/// not where a few steep rows move far past the nodes within a standard error, so there it is taken again on a finer rule.
/// See docs/methods.md, "Points and the quadrature error".
/// </summary>
internal static class InformationError
{
    /// <summary>The steepness of the most extreme row from which a level is checked, and the most units that it may then have.</summary>
    private const double Steep = 2.5, FewUnits = 500;

    /// <summary>A standard error above this, or above its parameter, says only that the data leave it open, and is not compared.</summary>
    private const double WidestError = 2;

    /// <summary>The levels whose rule could spoil the information at ψ.</summary>
    public static IEnumerable<int> Suspects(QuadratureObjective rule, double[] x)
    {
        FitProblem problem = rule.Problem;
        if (!rule.Adapted || problem.Options.HasClasses || problem.Parameters.Family.RangeSign != 0)
            return [];
        return Enumerable.Range(0, rule.Points.Count).Where(l =>
        {
            var steepness = Steepness.Of(problem, x, l);
            bool few = problem.Size.Units[l] <= FewUnits && problem.Parameters.Levels[l].Dimensions <= 2;
            return steepness.IsUneven && (steepness.HasExtremeRow || (few && steepness.Largest > Steep));
        });
    }

    /// <summary>
    /// The largest change, as a share, that another rule makes in the standard error of any combination of the parameters.
    /// </summary>
    public static double Of(Maximum maximum, QuadratureObjective finer)
    {
        double[] x = maximum.Position.X;
        double[][] own = maximum.Information;
        double Floor(int i) => 1 / Math.Pow(Math.Max(WidestError, Math.Abs(x[i])), 2);
        var scale = Cholesky.OfNearest(Dense.Matrix(x.Length, x.Length, (i, j) => own[i][j] + (i == j ? Floor(i) : 0)));
        Position at = Position.Of(finer, x);
        double[][] other = finer.Rippled
            ? new WideDifferences(finer, scale).Around(x).Quadratic(at).Information
            : Curvatures.Whitened(finer, at, scale);
        double[][] gap = [.. other.Zip(scale.Forward(Dense.Transpose(scale.Forward(own))), (left, right) => Dense.Add(left, right, -1))];

        // A variance changes by about the same share as the information, and a standard error by half of that.
        return double.IsFinite(gap.Sum(row => row.Sum())) ? Dense.Eigen(gap).Values.Max(Math.Abs) / 2 : 0;
    }
}
