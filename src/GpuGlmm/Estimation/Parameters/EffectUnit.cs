using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>
/// The optimisers' steps suit effects of order one, but with some links the size of the effects depends on that of the response. While
/// this lives, a problem's β, factors C and any constant residual SD are measured in its <see cref="FitProblem.EffectScale"/> instead.
/// </summary>
internal sealed class EffectUnit(FitProblem problem, double unit) : IDisposable
{
    public static EffectUnit Begin(FitProblem problem) => new(problem, problem.Likelihood.Unit = problem.EffectScale);

    /// <summary>The starting values for some facts, in the unit that the problem has at present.</summary>
    public static double[] Start(FitProblem problem, DataFacts facts) =>
        Multiply(problem, problem.Parameters.Start(facts), 1 / problem.Likelihood.Unit);

    /// <summary>The usual starting values or those of a warm start, in this unit.</summary>
    public double[] Start() => Multiply(problem, WarmStart.Or(problem, problem.Parameters.Start(problem.Facts)), 1 / unit);

    /// <summary>An estimate in the response's own units.</summary>
    public Estimate Restore(Estimate estimate)
    {
        double[] rates = Rates(problem, 1 / unit);
        double[][] Rescale(double[][] matrix) => Dense.Matrix(rates.Length, rates.Length, (i, j) => matrix[i][j] * rates[i] * rates[j]);
        return estimate with
        {
            X = Multiply(problem, estimate.X, unit),
            Information = Rescale(estimate.Information),
            ScoreProducts = estimate.ScoreProducts is { } products ? Rescale(products) : null,
        };
    }

    public void Dispose() => problem.Likelihood.Unit = 1;

    private static double[] Rates(FitProblem problem, double factor) =>
        Array.ConvertAll(problem.Parameters.Coordinates(problem.Likelihood.Model), coordinate => coordinate >= 0 ? factor : 1);

    private static double[] Multiply(FitProblem problem, double[] x, double factor)
    {
        double[] product = [.. x.Zip(Rates(problem, factor), (value, rate) => value * rate)];
        if (problem.Likelihood.Model.DispersionHasUnits)
            product[problem.Parameters.Fixed] += Math.Log(factor);
        return product;
    }
}
