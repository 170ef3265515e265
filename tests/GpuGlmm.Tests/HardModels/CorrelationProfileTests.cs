using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Optimization;

namespace GpuGlmm.Tests.HardModels;

public class CorrelationProfileTests
{
    /// <summary>With few groups, a limit often lies at or near ±1, or is reached as an SD tends to zero.</summary>
    [Theory]
    [InlineData(30, 3, 1)]
    [InlineData(15, 2, 2)]
    [InlineData(15, 1.5, 3)]
    [InlineData(10, 2, 4)]
    [InlineData(20, 1, 5)]
    [InlineData(12, 1.5, 6)]
    [InlineData(12, 2, 7)]
    [InlineData(25, 1.2, 8)]
    public void Each_limit_is_where_the_constrained_maximum_has_lost_the_critical_amount(int groups, double slopeSd, int seed)
    {
        Sample sample = (new HardModel(Family.Gaussian(), Effects.Slope, groups, 6, 3, seed) { SecondSd = slopeSd }).Draw();
        GlmmFit fit = sample.Fit(Effects.Slope, new FitOptions { Intervals = IntervalMethod.Profile });
        Coefficient correlation = fit.Random[0].Correlations[0];

        Assert.DoesNotContain(fit.Warnings, warning => warning.Code == "profile");
        foreach (double limit in new[] { correlation.Lower.Value, correlation.Upper.Value })
        {
            double lost = 2 * (fit.LogLikelihood - Constrained(sample, limit)), critical = ChiSquared.InvCDF(1, 0.95);
            Assert.InRange(lost, Math.Abs(limit) == 1 ? -0.01 : critical - 0.01, critical + 0.01);
        }
    }

    /// <summary>The highest likelihood at a correlation, by the simplex method over the square roots of the two relative SDs.</summary>
    private static double Constrained(Sample sample, double correlation)
    {
        Matrix<double>[] products = [.. sample.Column(i => i).GroupBy(i => sample.G[i])
            .Select(rows => Matrix<double>.Build.DenseOfRowArrays(rows.Select(i => new[] { 1, sample.X[i], sample.Y[i] })))
            .Select(rows => rows.TransposeThisAndMultiply(rows))];

        // With Z = X and Σ = σ² L L', the Woodbury identity gives [X y]' V⁻¹ [X y] from each group's cross-products.
        double Deviance(Vector<double> roots)
        {
            (double a, double b, int n) = (roots[0] * roots[0], roots[1] * roots[1], sample.Y.Length);
            var factor = Matrix<double>.Build.DenseOfArray(
                new[,] { { a, 0 }, { b * correlation, b * Math.Sqrt(1 - correlation * correlation) }, { 0, 0 } });
            Matrix<double> total = Matrix<double>.Build.Dense(3, 3);
            double logDeterminant = 0;
            foreach (Matrix<double> product in products)
            {
                Matrix<double> side = product * factor, inner = factor.Transpose() * side + Matrix<double>.Build.DenseIdentity(2);
                total += product - side * inner.Solve(side.Transpose());
                logDeterminant += Math.Log(inner.Determinant());
            }

            return logDeterminant + n * (1 + Math.Log(2 * Math.PI / total.Inverse()[2, 2] / n));
        }

        double[][] starts = [[1, 0.7], [1, 0.1], [0.1, 0.7]];
        return -starts.Min(start => NelderMeadSimplex.Minimum(
            ObjectiveFunction.Value(Deviance), Vector<double>.Build.DenseOfArray(start), 1e-9).FunctionInfoAtMinimum.Value) / 2;
    }
}
