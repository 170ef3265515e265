using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>Takes the models that have crossed levels.</summary>
internal sealed class CrossedEstimator : IEstimator
{
    public bool Suits(ModelShape shape, FamilyModel family, FitOptions options) => shape.IsCrossed;

    public Estimate Fit(FitProblem problem, Iterations iterations) => throw new GlmmException(
        $"{problem.Spec.Levels[0].Group} and {problem.Spec.Levels[^1].Group} are crossed, and only nested groups can be fitted.");
}
