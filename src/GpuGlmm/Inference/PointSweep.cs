using GpuGlmm.Estimation;

namespace GpuGlmm.Inference;

/// <summary>The estimates under one quadrature rule, on the user's scale.</summary>
/// <param name="Points">The rule, from the innermost level outwards.</param>
/// <param name="Objective">The maximised log-likelihood, plus any log prior.</param>
/// <param name="Fixed">One for each of <see cref="GlmmFit.Fixed"/>; NaN for a dropped column.</param>
/// <param name="Sds">For each level, one for each of its <see cref="RandomLevel.Sds"/>.</param>
internal sealed record PointEstimates(int[] Points, double Objective, double[] Fixed, double[][] Sds);

/// <summary>
/// Refits under coarser rules than the fit's, and under finer ones while they are cheap, to show how the estimates settle.
/// </summary>
internal static class PointSweep
{
    /// <summary>Rows × nodes up to which a rule finer than the fit's is tried.</summary>
    private const double CheapTerms = 2e7;

    private static readonly int[] Ladder = [1, 3, 5, 7, 11, 15, 21, 41, 85];

    /// <summary>From the fewest nodes to the most, the fit's own rule included. Empty where no rule was used.</summary>
    public static PointEstimates[] Run(FitProblem problem, Estimate estimate, CancellationToken cancellation)
    {
        ParameterMap parameters = problem.Parameters;
        if (estimate is not { Converged: true, Objective: QuadratureObjective fitted }
            || !Array.Exists(parameters.Levels, level => level.HasPoints))
            return [];
        int[] own = [.. fitted.Points];
        var rules = new List<int[]> { own };
        foreach (int count in Ladder.Where(count => (count > 1 || fitted.Adapted) && count <= Math.Max(own.Max(), 15)))
        {
            int[] even = [.. own.Select((points, l) => parameters.Levels[l].HasPoints ? count : points)];
            bool cheap = PointLimits.Fits(parameters, even) && PointLimits.Nodes(parameters, even, ..) * problem.Size.Rows <= CheapTerms;
            int[] rule = cheap && count > own.Max() ? even : PointLimits.Capped(parameters, own, count);
            if (!rules.Exists(known => known.AsSpan().SequenceEqual(rule)))
                rules.Add(rule);
        }

        var scale = new UserScale(problem.Spec, parameters);
        var sweep = new List<PointEstimates>();
        foreach (int[] rule in rules.OrderBy(rule => PointLimits.Nodes(parameters, rule, ..)))
        {
            QuadratureObjective objective = fitted.With(rule);
            var ascent = Ascent.From(objective, estimate.X, Cholesky.OfNearest(estimate.Information));
            (_, Position at, Cholesky? curvature) =
                rule == own ? ascent : new QuasiNewton(new Iterations(30, null, cancellation)).Climb(ascent, 1e-4);
            if (!(curvature!.Norm(at.Gradient) < 1e-2))
                continue;
            double[] values = scale.Fixed(at.X);
            sweep.Add(new PointEstimates(
                rule,
                problem.WeightScale * at.Value,
                Array.ConvertAll(problem.Spec.Coefficients, c => c.Aliased ? double.NaN : values[c.Column]),
                [.. rule.Select((_, l) => scale.Sds(l, at.X))]));
        }

        return [.. sweep];
    }
}
