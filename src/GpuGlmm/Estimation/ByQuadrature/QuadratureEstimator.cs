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
        return new QuadratureFit(problem, points, iterations).Run(problem.Parameters.Start(problem.Facts));
    }
}
