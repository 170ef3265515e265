using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Collects the posteriors of the units in one part of the data from the downward pass, and turns them from θ into b = C θ.
/// </summary>
/// <param name="problem">The model, with the part's rows on its executor and the size of the whole data.</param>
/// <param name="estimate">The estimates, and the points that they were found with.</param>
/// <param name="part">The part.</param>
internal sealed class PosteriorPass(FitProblem problem, Estimate estimate, ModelDesign part)
{
    /// <summary>
    /// The most slopes that a level keeps. They are a standard error's share of the uncertainty in ψ, which fades as the units grow many.
    /// </summary>
    public const int MostSlopes = 500_000;

    /// <summary>A forward difference over this share of a standard error gives a slope to three digits.</summary>
    private const double StepShare = 1e-3;

    private readonly ParameterMap parameters = problem.Parameters;
    private readonly int nested = problem.Spec.Shape.Nested;

    public UnitPosteriors[] Run()
    {
        var levels = new UnitPosteriors[parameters.Levels.Length];
        for (int l = levels.Length - 1, path = 0; l >= 0; l--)
        {
            (int count, int[]? parents, _) = l < nested ? part.Rows.Levels[l] : new LevelUnits((int)problem.Size.Units[l], null, null);
            int q = parameters.Levels[l].Shape.Columns.Length;
            path = parents is null ? q : path + q;
            double[]? slopes = problem.Size.Units[l] * q * parameters.Count <= MostSlopes ? new double[count * q * parameters.Count] : null;
            levels[l] = new UnitPosteriors(
                q, path, part.UnitLabels(l), parents, new double[count * q], new double[checked(count * q * path)], slopes);
            if (parameters.Levels[l].Classes is > 0 and int classes)
                levels[l] = levels[l] with { Membership = new double[checked(count * classes)] };
        }

        if (levels.Length == 0)
            return levels;

        Collect(estimate.X, Array.ConvertAll(levels, level => level.Means), levels);
        if (estimate.CrossedPosterior is { } crossed)
            new CrossedPosteriors(crossed, levels).Complete(problem);
        if (Array.Exists(levels, level => level.Slopes is not null))
            FillSlopes(levels);
        return levels;
    }

    private void FillSlopes(UnitPosteriors[] levels)
    {
        double[]?[] Buffers() => Array.ConvertAll(levels, level => level.Slopes is null ? null : new double[level.Means.Length]);
        double[]?[] centre = Buffers(), moved = Buffers();
        double[] x = estimate.X;
        Collect(x, centre, null);
        for (int i = 0; i < x.Length; i++)
        {
            double step = StepShare * Math.Min(1 / Math.Sqrt(Math.Abs(estimate.Information[i][i])), 1 + Math.Abs(x[i]));
            Collect(Dense.Add(x, Dense.Basis(x.Length, i, step)), moved, null);
            for (int l = 0; l < levels.Length; l++)
            {
                for (int n = 0; n < centre[l]?.Length; n++)
                    levels[l].Slopes![n * x.Length + i] = (moved[l]![n] - centre[l]![n]) / step;
            }
        }
    }

    private void Collect(double[] x, double[]?[] means, UnitPosteriors[]? spreads)
    {
        double[][][] factors = [.. parameters.Levels.Select((level, l) => level.Factor(x.AsSpan(parameters.LevelRange(l))))];
        double[][] centres = [.. parameters.Levels.Select((level, l) => level.Distribution(x[parameters.LevelRange(l)]).Mean())];

        // A batch whose mode can't be found is not visited, and must not pass for zeros.
        foreach (double[]? level in means)
            level.AsSpan().Fill(double.NaN);
        if (estimate.CrossedPosterior is { } crossed)
            CrossedPosteriors.CollectMeans(crossed, x, means);
        estimate.VisitPosteriors(problem, x, forSlopes: spreads is null, (l, units, mean, covariance) =>
        {
            int[] ids = units.Ids;
            if (spreads?[l].Membership is { } membership)
                Membership.Collect(parameters.Levels[l], x[parameters.LevelRange(l)], ids, mean, membership);
            for (int j = 0, q = factors[l].Length; j < q && means[l] is { } target; j++)
            {
                double[] row = factors[l][j];
                for (int u = 0; u < ids.Length; u++)
                {
                    double sum = -centres[l][j];
                    for (int d = 0; d < row.Length; d++)
                        sum += row[d] * mean.Entry(d, 0, ids.Length)[u];
                    target[ids[u] * q + j] = sum;
                }

                for (int other = l, column = 0, first = 0; spreads is not null && other < nested;
                    first += factors[other++][0].Length)
                {
                    foreach (double[] right in factors[other])
                        AddCovariance(spreads[l], ids, (j, column++), row, covariance[.., first..], right);
                }
            }
        });
    }

    /// <summary>One entry of each unit's covariance: left' Θ right.</summary>
    private static void AddCovariance(
        UnitPosteriors level, int[] ids, (int Row, int Column) entry, double[] left, UnitMatrix theta, double[] right)
    {
        for (int d = 0; d < left.Length; d++)
        {
            for (int e = 0; e < right.Length; e++)
            {
                ReadOnlySpan<double> entries = theta.Entry(d, e, ids.Length);
                for (int u = 0; u < ids.Length && left[d] * right[e] != 0; u++)
                    level.Covariance(ids[u], entry.Row)[entry.Column] += left[d] * entries[u] * right[e];
            }
        }
    }
}
