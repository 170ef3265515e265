using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>
/// Fits every number of classes that was asked for, and chooses by BIC. Each is fitted just as if it had been asked for alone.
/// </summary>
internal sealed class ClassEstimator : IEstimator
{
    /// <summary>The normal model only sets the scale of the starts, so it is left after this many steps.</summary>
    private const int PilotSteps = 25;

    /// <summary>The decrement at which it is left: about half a standard error from its maximum.</summary>
    private const double PilotTolerance = 0.3;

    public bool Suits(ModelShape shape, FamilyModel family, FitOptions options) => options.HasClasses;

    /// <param name="problem">The model with every level normal.</param>
    /// <param name="iterations">Receives the trace of the search that led to the result.</param>
    public Estimate Fit(FitProblem problem, Iterations iterations)
    {
        int[][] plan = ClassPlan.Models(problem.Spec, problem.Size, problem.Options);
        var means = EffectMeans.Of(problem, Enumerable.Range(0, plan[0].Length).Where(l => plan[0][l] > 0));
        PointLimits.Requested(problem.Spec, means.With(plan[^1]).Parameters, problem.Options, problem.Size.Rows);
        NormalFit pilot = Pilot(problem, iterations.Branch(PilotSteps));
        ClassModel[] models =
            Array.ConvertAll(plan, classes => new ClassFit(means.With(classes), iterations).Run(problem.Parameters, pilot));

        // A search that has not converged can only improve, so if it leads it is the one to report, with its warning.
        ClassModel best = models.MinBy(model => model.Bic)!;
        iterations.Adopt(best.Iterations);
        return best.Estimate with { ClassModels = models };
    }

    private static NormalFit Pilot(FitProblem normal, Iterations iterations)
    {
        using var unit = EffectUnit.Begin(normal);
        var laplace = new QuadratureObjective(normal, [.. normal.Parameters.Levels.Select(_ => 1)], adapted: true);
        Position Climb(Position at)
        {
            // Zero inflation can give the normal model several maxima too, and only a whole search tells which is the highest.
            if (normal.Spec.Shape.Zeros == ZeroKind.Inflated)
                return Position.Of(laplace, HighestMaximum(normal, at.X, iterations.Cancellation));
            var begun = new Ascent<QuadratureObjective>(laplace, new Em(laplace, iterations).Begin(at));
            return new QuasiNewton(iterations).Climb(begun, PilotTolerance).At;
        }

        double[] x = iterations.Once(laplace, unit.Start(), Climb).X;
        return new NormalFit(x, Cholesky.OfNearest(laplace.FixedInformation(x)));
    }

    private static double[] HighestMaximum(FitProblem normal, double[] start, CancellationToken cancellation)
    {
        int?[] points = [.. PointLimits.Cheap(normal.Parameters, adapted: true).Select(count => (int?)count)];
        FitProblem adaptive = normal with { Options = normal.Options with { Quadrature = QuadratureKind.Adaptive } };
        return new QuadratureFit(adaptive, points, new Iterations(PilotSteps, null, cancellation)).Run(start).X;
    }
}
