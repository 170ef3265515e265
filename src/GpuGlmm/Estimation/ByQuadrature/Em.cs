using GpuGlmm.Design;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// The upward-downward EM algorithm. The E step is the two passes, whose mean complete-data score is the gradient g. The M step is
/// <list type="number">
/// <item>one IRLS step over β and the factors C together, (D'WD)⁻¹ g;</item>
/// <item>parameter expansion, which re-estimates the mean and covariance of θ and absorbs them into β and C;</item>
/// <item>a Newton step in the family's own parameters.</item>
/// </list>
/// See docs/methods.md, "The M step".
/// </summary>
internal sealed class Em(QuadratureObjective objective, Iterations iterations) : EmSearch(objective, iterations)
{
    /// <summary>A step can rescale a variance severalfold, so this many reach any that occurs.</summary>
    private const int MostFirstSteps = 6;

    /// <summary>A step that changes a variance by more than this factor is one that Newton's method would not match.</summary>
    private const double Rescaling = 1.5;

    /// <summary>A move of this size in a log dispersion rescales the information about β, which BFGS would be slow to learn.</summary>
    private const double LongAuxiliaryStep = 0.2;

    private readonly QuadratureObjective objective = objective;
    private readonly Iterations iterations = iterations;
    private readonly ParameterMap parameters = objective.Problem.Parameters;
    private Cholesky? auxiliaryCurvature;
    private int auxiliaryAge;

    /// <summary>
    /// Takes steps for as long as they change a dispersion or some effect's variance by much. There EM is at its best.
    /// </summary>
    public Position Begin(Position at)
    {
        int most = MostFirstSteps;
        for (bool rescaling = true; rescaling && most-- > 0 && !iterations.Exhausted && Step(at) is { } next; at = next)
        {
            iterations.Record(Stage, objective, next);
            Range auxiliary = parameters.AuxiliaryRange;
            rescaling = Array.Exists(Dense.Add(next.X[auxiliary], at.X[auxiliary], -1), move => Math.Abs(move) > LongAuxiliaryStep);
            for (int l = 0; l < parameters.Levels.Length; l++)
            {
                double[][] Covariance(Position of) => parameters.Levels[l].Covariance(of.X.AsSpan(parameters.LevelRange(l)));
                (double[][] before, double[][] after) = (Covariance(at), Covariance(next));
                for (int j = 0; j < before.Length; j++)
                    rescaling |= after[j][j] / before[j][j] is < 1 / Rescaling or > Rescaling;
            }
        }

        return at;
    }

    protected override Position StepTo(double[] x) => objective.StepWithInformation(x);

    protected override double[] Maximise(Position at)
    {
        double[] next = [.. at.X];
        Irls(at, next);
        for (int l = 0; l < parameters.Levels.Length; l++)
        {
            Range range = parameters.LevelRange(l);
            if (parameters.Levels[l] is ClassLevel classes)
            {
                classes.Reweigh(range, at, objective.Problem.Facts.Units[l], next);
                continue;
            }

            parameters.Levels[l].Expand(
                at.X.AsSpan(range), at.Gradient.AsSpan(range), objective.Problem.Facts.Units[l], next.AsSpan(range));
            AbsorbMean(l, at, next);
        }

        (int first, int count) = parameters.AuxiliaryRange.GetOffsetAndLength(next.Length);
        if (count == 0)
            return next;
        if (auxiliaryCurvature is null || int.IsPow2(++auxiliaryAge))
        {
            double[][] rows = Curvatures.Rows(objective, at, first, count);
            auxiliaryCurvature = Cholesky.OfNearest(Dense.Matrix(count, count, (i, j) => (rows[i][first + j] + rows[j][first + i]) / 2));
        }

        double[] step = auxiliaryCurvature.Solve(at.Gradient[parameters.AuxiliaryRange]);
        double scale = 1 / Math.Max(1, step.Max(Math.Abs));
        for (int i = 0; i < count; i++)
            next[first + i] += scale * step[i];
        return next;
    }

    private void Irls(Position at, double[] next)
    {
        KernelModel model = objective.Problem.Likelihood.Model;
        int[] coordinates = parameters.Coordinates(model);
        var free = new List<int>();
        for (int i = 0; i < coordinates.Length; i++)
        {
            if (coordinates[i] >= 0)
                free.Add(i);
        }

        // The information leaves out the auxiliary coefficients that lie between β and Λ.
        int Row(int i) => coordinates[free[i]] - (free[i] < model.Fixed ? 0 : model.LambdaStart - model.Fixed);
        double[][] information = objective.CompleteInformation(at.X);
        double[] step = Cholesky.OfNearest(Dense.Matrix(free.Count, free.Count, (i, j) => information[Row(i)][Row(j)]))
            .Solve(Array.ConvertAll(free.ToArray(), i => at.Gradient[i]));
        for (int i = 0; i < step.Length; i++)
            next[free[i]] += step[i];
    }

    /// <summary>The mean of a level's effects, Σ (∂ℓ/∂β) / units, moves into the fixed effects of the same columns.</summary>
    private void AbsorbMean(int level, Position at, double[] next)
    {
        ModelShape shape = parameters.Shape;
        int[] twins = Array.ConvertAll(shape.Levels[level].Columns, column => Array.IndexOf(shape.Fixed, shape.Random[column]));
        double[][] covariance = parameters.Levels[level].Covariance(at.X.AsSpan(parameters.LevelRange(level)));
        double[] mean = Dense.Multiply(covariance, Array.ConvertAll(twins, twin => twin < 0 ? 0 : at.Gradient[twin]));
        for (int j = 0; j < twins.Length; j++)
        {
            if (twins[j] >= 0)
                next[twins[j]] += mean[j] / objective.Problem.Facts.Units[level];
        }
    }
}
