using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Linear;

/// <summary>
/// The M step of a linear model, with β at its best value throughout (ECME); under REML β counts among the missing data. Each level's
/// C takes a regression step on θ, with the levels below it integrated out, and is then expanded as in <see cref="Em"/>.
/// σ² becomes the mean expected squared residual. All is written in terms of the gradient, so any prior takes part.
/// </summary>
internal sealed class LinearEm(ProfiledObjective objective, FitProblem problem, Iterations iterations) : EmSearch(objective, iterations)
{
    /// <summary>A prior can make the update of σ² negative, so one step shrinks it no further than this.</summary>
    private const double LeastRatio = 1e-6;

    private readonly ProfiledObjective objective = objective;

    protected override double[] Maximise(Position at)
    {
        ParameterMap parameters = problem.Parameters;
        LinearPoint point = objective.At(at.X)!;
        (double[] x, _, double[] gradient) = point.Position;
        double[] next = [.. x];
        int p = parameters.Fixed;
        for (int l = 0; l < parameters.Levels.Length; l++)
        {
            Range range = parameters.LevelRange(l);
            int[] indices = LinearLikelihood.FactorIndices(parameters.Levels[l]);
            FactorScores scores = point.Scores[l];
            double[][] information =
                Dense.Matrix(indices.Length, indices.Length, (i, j) =>
                    scores.Complete[indices[i] * scores.QuadraticTerm.Length + indices[j]]);

            // The levels compete for the same residual, so each takes only its share of the step.
            double[] step = Cholesky.OfNearest(information).Solve(gradient[range]);
            Dense.Add(x[range], step, Math.Exp(2 * x[p]) / parameters.Levels.Length).CopyTo(next.AsSpan(range));
            parameters.Levels[l].Expand(x.AsSpan(range), gradient.AsSpan(range), problem.Facts.Units[l], next.AsSpan(range));
        }

        next[p] += Math.Log(Math.Max(1 + gradient[p] / problem.Facts.Weight, LeastRatio)) / 2;
        return objective.Reduce(next);
    }
}
