using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;
using Search = GpuGlmm.Estimation.Ascent<GpuGlmm.Estimation.QuadratureObjective>;

namespace GpuGlmm.Estimation;

/// <summary>Carries a search over from one quadrature rule to another.</summary>
/// <param name="problem">The model and data.</param>
/// <param name="requested">Each level's points, or null where they are to be chosen.</param>
internal sealed class RuleSwitch(FitProblem problem, int?[] requested)
{
    /// <summary>The longest move of any parameter in a Newton step that is taken unchecked on the way to another rule.</summary>
    private const double ShortStep = 0.05;

    private readonly ParameterMap parameters = problem.Parameters;

    /// <summary>The search on the rule with these points, evaluated again only if that is not its present one.</summary>
    /// <param name="search">The search.</param>
    /// <param name="points">The points.</param>
    /// <param name="change">What the new rule is expected to change, if that is known.</param>
    public Search Use(Search search, int[] points, RuleChange? change = null)
    {
        QuadratureObjective present = search.Objective;
        QuadratureObjective rule = Rule(points, present.Adapted, search.At.X);
        return present.Points.SequenceEqual(points) && (present.Rippled || !rule.Rippled)
            ? search
            : Ascent.From(rule, Ahead(search, change) ?? search.At.X, search.Curvature);
    }

    /// <summary>The rule with these points, marked as rippled if it is so at ψ.</summary>
    public QuadratureObjective Rule(int[] points, bool adapted, double[] x)
    {
        // Only the edge of a link's range makes its fits need very many points, and each node that crosses it leaves a kink.
        bool rippled = adapted && parameters.Count <= ValueDifferences.MostParameters && points.Where((count, l) =>
            parameters.Levels[l].IsNormal && (Steepness.Of(problem, x, l).Ripples(count)
                || (parameters.Family.RangeSign != 0 && count > LevelRule.MostHermitePoints && requested[l] is null))).Any();
        return new QuadratureObjective(problem, points, adapted) { Rippled = rippled };
    }

    /// <summary>
    /// The end of the next Newton step, if that is short enough to need no check; else null. Another rule costs a pass wherever it begins,
    /// so such a step on the way there is free.
    /// </summary>
    public static double[]? Ahead(Search search, RuleChange? change = null)
    {
        Position at = search.At;
        if (search.Curvature is null || !search.Objective.IsNearlyQuadratic(at.X))
            return null;
        double[] step = search.Curvature.Solve(change is null ? at.Gradient : Dense.Add(at.Gradient, change.Slope));
        return step.Max(Math.Abs) < ShortStep ? Dense.Add(at.X, step) : null;
    }
}
