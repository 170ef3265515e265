using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>
/// What carries the mean of each effect that has classes. Its column of Z is regressed on the columns that have a free coefficient so
/// far: X, the constant behind ordinal thresholds, and earlier such effects. If nothing is left over, those coefficients carry the mean.
/// Otherwise the effect has a mean of its own, and its column joins them.
/// </summary>
/// <param name="problem">The data, with any distributions at its levels.</param>
/// <param name="fixedColumns">The columns of X, and the constant behind any thresholds.</param>
/// <param name="own">The effects that have a mean of their own.</param>
/// <param name="regressions">Each effect's coefficients on those columns and effects.</param>
internal sealed class EffectMeans(
    FitProblem problem, int fixedColumns, List<(int Level, int Effect)> own, Dictionary<(int Level, int Effect), double[]> regressions)
{
    /// <summary>The share of a column's sum of squares that may be left over by rounding.</summary>
    private const double Spanned = 1e-10;

    /// <summary>Finds what carries the means at the levels that have classes.</summary>
    public static EffectMeans Of(FitProblem problem, IEnumerable<int> levels)
    {
        List<(int Level, int Effect)> own = [];
        Dictionary<(int Level, int Effect), double[]> regressions = [];
        ModelShape shape = problem.Spec.Shape;
        if (problem.Parameters.Family.Response == ResponseKind.Ordered)
            shape = shape with { Fixed = [.. shape.Fixed, DesignColumn.One] };
        int fixedColumns = shape.Fixed.Length;
        double[][] products = CrossProducts(problem, shape);
        List<int> basis = [.. Enumerable.Range(0, fixedColumns)];
        foreach (int l in levels)
        {
            for (int j = 0; j < shape.Levels[l].Columns.Length; j++)
            {
                int z = fixedColumns + shape.Levels[l].Columns[j] * shape.Levels.Length;
                double[] cross = [.. basis.Select(b => products[z][b])];
                double[] slopes =
                    Cholesky.OfNearest(Dense.Matrix(basis.Count, basis.Count, (a, b) => products[basis[a]][basis[b]])).Solve(cross);
                if (Dense.Dot(slopes, cross) < (1 - Spanned) * products[z][z])
                {
                    basis.Add(z);
                    own.Add((l, j));
                    slopes = Dense.Basis(basis.Count, basis.Count - 1);
                }

                regressions[(l, j)] = slopes;
            }
        }

        return new EffectMeans(problem, fixedColumns, own, regressions);
    }

    /// <summary>The model with these numbers of classes, level by level; zero is a normal level.</summary>
    public FitProblem With(int[] classes)
    {
        LevelParameters[] levels = [.. problem.Spec.Shape.Levels.Select(LevelParameters (shape, l) => classes[l] == 0
            ? new NormalLevel(shape) { AroundClasses = classes[..l].Any(inner => inner > 1) }
            : new ClassLevel(shape, classes[l], [.. own.Where(mean => mean.Level == l).Select(mean => mean.Effect)]))];
        var parameters = new ParameterMap(problem.Spec, problem.Parameters.Family, levels);
        foreach ((int l, ClassLevel level, _) in parameters.ClassLevels())
            level.Shifts = [.. Enumerable.Range(0, level.Effects).Select(j => Shift(parameters, regressions[(l, j)]))];
        return FitProblem.Of(problem.Spec, problem.Size, parameters, problem.Options, problem.Executor);
    }

    private double[] Shift(ParameterMap parameters, double[] regression)
    {
        double[] shift = new double[parameters.Count];

        // The constant is the first threshold, with its sign changed.
        for (int b = 0; b < fixedColumns; b++)
            shift[b] = b < parameters.Fixed ? regression[b] : -regression[b];
        for (int b = fixedColumns; b < regression.Length; b++)
        {
            (int l, int effect) = own[b - fixedColumns];
            shift[parameters.LevelRange(l).Start.Value + ((ClassLevel)parameters.Levels[l]).MeanIndex(effect)] = regression[b];
        }

        return shift;
    }

    /// <summary>
    /// With one class at every level θ is 1, so the matrix of the M step is (X, Z)' W (X, Z), with Z once for each level.
    /// </summary>
    private static double[][] CrossProducts(FitProblem problem, ModelShape shape)
    {
        DesignSpec spec = problem.Spec with { Shape = shape };
        var parameters = new ParameterMap(spec, problem.Parameters.Family, [.. shape.Levels.Select(level => new ClassLevel(level, 1))]);
        var single = FitProblem.Of(spec, problem.Size, parameters, problem.Options with { Prior = null }, problem.Executor);
        var objective = new QuadratureObjective(single, [.. shape.Levels.Select(_ => 1)], adapted: false);
        return single.Likelihood.CompleteInformation(objective.Point(parameters.Start(single.Facts)));
    }
}
