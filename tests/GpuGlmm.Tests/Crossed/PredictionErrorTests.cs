using GpuGlmm.Numerics;
using GpuGlmm.Tests.Tables;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace GpuGlmm.Tests.Crossed;

/// <summary>With known variances, a linear prediction w'a has the variance w'C w, where C inverts the mixed-model equations.</summary>
public sealed class PredictionErrorTests : IDisposable
{
    private const int Schools = 20, PupilsInSchool = 6, Visits = 8;

    private readonly TableFiles files = new();

    public void Dispose() => files.Dispose();

    /// <summary>One pupil in eleven changes school, and one in seven has a teacher from the next one for a while.</summary>
    [Theory]
    [InlineData("(1 | pupil) + (1 | school)")]
    [InlineData("(1 | pupil) + (1 | school) + (1 | teacher)")]
    [InlineData("(x | pupil) + (x | school)")]
    public void Nearly_nested_levels_have_their_covariances(string terms)
    {
        var random = new Random(3);
        double[] Draw(int count, double sd) => [.. Enumerable.Range(0, count).Select(_ => Normal.Sample(random, 0, sd))];
        int[] pupil = [.. Enumerable.Range(0, Schools * PupilsInSchool * Visits).Select(i => i / Visits)];
        int[] school = [.. pupil.Select((p, i) => (p / PupilsInSchool + (p % 11 == 0 && i % Visits >= 4 ? 1 : 0)) % Schools)];
        int[] teacher = [.. pupil.Select((p, i) => (2 * school[i] + i % 2 + (p % 7 == 0 && i % Visits < 2 ? 2 : 0)) % (2 * Schools))];
        var units = new Dictionary<string, int[]> { ["pupil"] = pupil, ["school"] = school, ["teacher"] = teacher };
        double[] x = Draw(pupil.Length, 1), y = Draw(pupil.Length, 1);
        foreach (int[] level in units.Values)
        {
            double[] intercepts = Draw(level.Max() + 1, 2), slopes = Draw(level.Max() + 1, terms.Contains('x') ? 1 : 0);
            y = [.. y.Select((value, i) => value + intercepts[level[i]] + slopes[level[i]] * x[i])];
        }

        var table = Table.FromColumns(("y", y), ("x", x), ("pupil", pupil), ("school", school), ("teacher", teacher));
        Glmm.Fit($"y ~ x + {terms}", table, Family.Gaussian()).Save(files.PathOf("model"));
        GlmmFit fit = Glmm.Load(files.PathOf("model"));
        double[] known = Errors(fit, x, units);

        // The tool also allows for the estimated variances, which the identity does not.
        double[][] all = fit.Model.Covariance;
        double[][] ofFixed = Dense.Matrix(all.Length, all.Length, (i, j) => Math.Max(i, j) < fit.Fixed.Count ? all[i][j] : 0);
        Predictions found = (fit with { Model = fit.Model with { Covariance = ofFixed } }).Predict(table);
        Assert.All(found["se"].Zip(known), se => Assert.Equal(1, se.First / se.Second, 0.02));
    }

    private static double[] Errors(GlmmFit fit, double[] x, Dictionary<string, int[]> units)
    {
        Matrix<double> w = CreateMatrix.Dense(x.Length, 2, (i, j) => j == 0 ? 1 : x[i]), prior = CreateMatrix.Dense<double>(2, 2);
        foreach (RandomLevel level in fit.Random)
        {
            (int[] unit, int q) = (units[level.Group], level.Sds.Count);
            Matrix<double> covariance = CreateMatrix.Dense(q, q, (i, j) =>
                level.Sds[i].Estimate.Value * level.Sds[j].Estimate.Value * (i == j ? 1 : level.Correlations[0].Estimate.Value));
            w = w.Append(CreateMatrix.Dense(x.Length, q * (int)level.Units, (i, j) => j / q != unit[i] ? 0 : j % q == 0 ? 1 : x[i]));
            prior = prior.DiagonalStack(CreateMatrix.DenseIdentity<double>((int)level.Units).KroneckerProduct(covariance.Inverse()));
        }

        Matrix<double> inverse = (w.TransposeThisAndMultiply(w) / Math.Pow(fit.Dispersion.Estimate.Value, 2) + prior).Inverse();
        return [.. (w * inverse).PointwiseMultiply(w).RowSums().Select(Math.Sqrt)];
    }
}
