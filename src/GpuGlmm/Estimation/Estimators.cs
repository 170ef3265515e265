using GpuGlmm.Design;
using GpuGlmm.Estimation.Crossed;
using GpuGlmm.Estimation.Linear;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Estimation;

/// <summary>One way of maximising the likelihood. It lives in a folder of its own, and has one line in <see cref="Estimators"/>.</summary>
internal interface IEstimator
{
    bool Suits(ModelShape shape, FamilyModel family, FitOptions options);

    /// <summary>Refuses options that it cannot follow, before the rows are packed.</summary>
    void Check(DesignSpec spec, ParameterMap parameters, FitOptions options, long rows)
    {
    }

    Estimate Fit(FitProblem problem, Iterations iterations);
}

internal static class Estimators
{
    /// <summary>The first that suits a model fits it.</summary>
    private static readonly IEstimator[] All =
    [
        new CrossedEstimator(),
        new ClassEstimator(),
        new LinearEstimator(),
        new QuadratureEstimator(),
    ];

    public static IEstimator For(ModelShape shape, FamilyModel family, FitOptions options) =>
        Array.Find(All, one => one.Suits(shape, family, options))!;

    /// <summary>A whole search, of which nobody is told.</summary>
    public static Estimate FitQuietly(FitProblem problem, CancellationToken cancellation) =>
        For(problem.Spec.Shape, problem.Parameters.Family, problem.Options)
            .Fit(problem, new Iterations(problem.Options.IterationLimit, null, cancellation));
}
