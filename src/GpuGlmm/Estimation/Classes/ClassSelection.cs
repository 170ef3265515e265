namespace GpuGlmm.Estimation;

/// <summary>
/// Fits every number of classes that was asked for, and chooses by BIC. Each is fitted just as if it had been asked for alone.
/// </summary>
internal static class ClassSelection
{
    private const int PilotSteps = 25;

    /// <param name="normal">The model with every level normal.</param>
    /// <param name="iterations">Receives the trace of the search that led to the result.</param>
    public static (FitProblem Problem, Estimate Estimate) Run(FitProblem normal, Iterations iterations)
    {
        int[][] plan = ClassPlan.Models(normal.Spec, normal.Size, normal.Options);
        var means = new EffectMeans(normal, Enumerable.Range(0, plan[0].Length).Where(l => plan[0][l] > 0));
        PointLimits.Requested(normal.Spec, means.With(plan[^1]).Parameters, normal.Options, normal.Size.Rows);
        NormalFit pilot = Pilot(normal, iterations.Branch(PilotSteps));
        ClassModel[] models =
            Array.ConvertAll(plan, classes => new ClassFit(means.With(classes), iterations).Run(normal.Parameters, pilot));

        // A search that has not converged can only improve, so if it leads it is the one to report, with its warning.
        ClassModel best = models.MinBy(model => model.Bic)!;
        iterations.Adopt(best.Iterations);
        return (best.Problem, best.Estimate with { ClassModels = models });
    }

    private static NormalFit Pilot(FitProblem normal, Iterations iterations)
    {
        using var unit = new EffectUnit(normal);
        var laplace = new QuadratureObjective(normal, [.. normal.Parameters.Levels.Select(_ => 1)], adapted: true);
        double[] x = iterations.Once(laplace, unit.Start(), at =>
            new QuasiNewton(iterations).Climb(new Ascent<QuadratureObjective>(laplace, new Em(laplace, iterations).Begin(at)), 0.3).At).X;
        return new NormalFit(x, Cholesky.OfNearest(laplace.LeadingInformation(x)));
    }
}
