using GpuGlmm.Estimation;

namespace GpuGlmm.Inference;

/// <summary>The estimates under one quadrature rule, on the user's scale.</summary>
/// <param name="Points">The rule, from the innermost level outwards.</param>
/// <param name="Objective">The maximised log-likelihood, plus any log prior.</param>
/// <param name="Fixed">One for each of <see cref="GlmmFit.Fixed"/>; NaN for a dropped column.</param>
/// <param name="Sds">For each level, one for each of its <see cref="RandomLevel.Sds"/>.</param>
internal sealed record PointEstimates(int[] Points, double Objective, double[] Fixed, double[][] Sds)
{
    public static PointEstimates Of(Refit refit, FitProblem problem)
    {
        var scale = new UserScale(problem.Spec, problem.Parameters);
        double[] values = scale.Fixed(refit.At.X);
        return new PointEstimates(
            refit.Points,
            problem.WeightScale * refit.At.Value,
            Array.ConvertAll(problem.Spec.Coefficients, c => c.Aliased ? double.NaN : values[c.Column]),
            [.. refit.Points.Select((_, l) => scale.Sds(l, refit.At.X))]);
    }
}
