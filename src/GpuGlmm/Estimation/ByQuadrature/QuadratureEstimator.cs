using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Estimation;

/// <summary>Maximum likelihood by quadrature over normal effects, which suits any nested model.</summary>
internal sealed class QuadratureEstimator : IEstimator
{
    public bool Suits(ModelShape shape, FamilyModel family, FitOptions options) => true;

    public void Check(DesignSpec spec, ParameterMap parameters, FitOptions options, long rows) =>
        PointLimits.Requested(spec, parameters, options, rows);

    public Estimate Fit(FitProblem problem, Iterations iterations)
    {
        int?[] points = PointLimits.Requested(problem.Spec, problem.Parameters, problem.Options, problem.Size.Rows);

        // A posterior that is exactly normal needs one adaptive point.
        if (problem.Parameters.Family.IsLinear && problem.Options.Quadrature == QuadratureKind.Adaptive)
            Array.Fill(points, 1);
        using var unit = EffectUnit.Begin(problem);
        return unit.Restore(new QuadratureFit(problem, points, iterations).Run(unit.Start()));
    }
}
