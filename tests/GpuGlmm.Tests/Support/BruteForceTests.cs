using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace GpuGlmm.Tests.Support;

/// <summary>The integrator that judges the product is itself judged by integrals that have a closed form.</summary>
public class BruteForceTests
{
    [Theory]
    [InlineData(0.7, 0.4, 3)]
    [InlineData(50, 2, 1e4)]
    [InlineData(0, 50, 100)]
    public void Gaussian_rows_are_jointly_normal(double first, double second, double extreme)
    {
        const double Correlation = -0.6, Residual = 1.5;
        ExactRow[] rows = [new(1, 0.2, 0, -1), new(4, 0.1, 0, 0.5), new(-2, 0.3 * extreme, 0, extreme), new(9, 0, 1, 1), new(7, 1, 1, 2)];
        double Joint(ExactRow[] some, Func<ExactRow, ExactRow, double> covariance)
        {
            var factor = Matrix<double>.Build.Dense(
                some.Length, some.Length, (i, j) => covariance(some[i], some[j]) + (i == j ? Residual * Residual : 0)).Cholesky();
            Vector<double> residuals = Vector<double>.Build.DenseOfEnumerable(some.Select(row => row.Y - row.Eta));
            return -(residuals * factor.Solve(residuals) + factor.DeterminantLn + some.Length * Math.Log(2 * Math.PI)) / 2;
        }

        var exact = BruteForce.Of("gaussian", "identity", Residual);
        ExactRow[] near = [.. rows.Select(row => row with { Eta = Math.Min(row.Eta, 30) })];
        Assert.Equal(Joint(rows, (a, b) => a.Unit == b.Unit ? first * first : 0), exact.Intercepts(rows, first), 1e-6);
        Assert.Equal(
            Joint(near, (a, b) => (a.Unit == b.Unit ? first * first : 0) + second * second), exact.Nested(near, first, second), 1e-6);
        Assert.Equal(
            Joint(rows, (a, b) =>
                a.Unit == b.Unit ? first * first + Correlation * first * second * (a.Z + b.Z) + second * second * a.Z * b.Z : 0),
            exact.Slopes(rows, first, second, Correlation), 1e-6);
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(50, 3)]
    [InlineData(2, 1e4)]
    [InlineData(50, 1e4)]
    public void A_probit_edge_of_any_steepness_has_a_normal_probability(double sd, double z)
    {
        double eta = -0.4 * z - sd, variance = 1 + sd * sd + 2 * 0.3 * sd * z + z * z;
        Assert.Equal(
            Math.Log(Normal.CDF(0, Math.Sqrt(variance), eta)),
            BruteForce.Of("binomial", "probit").Slopes([new(1, eta, 0, z)], sd, 1, 0.3), 1e-7);
    }

    [Theory]
    [InlineData("binomial", "logit", 5, 50)]
    [InlineData("binomial", "cloglog", 5, 50)]
    [InlineData("ordinal", "logit", 3, 50)]
    [InlineData("ordinal", "probit", 3, 50)]
    [InlineData("ordinal", "cloglog", 3, 50)]
    [InlineData("poisson", "log", 150, 0.5)]
    [InlineData("negbin", "log", 400, 0.5)]
    public void The_probabilities_of_all_responses_add_up_to_1(string family, string link, int most, double sd)
    {
        var exact = BruteForce.Of(family, link, 2, 2.5, 4);
        Assert.Equal(1, Enumerable.Range(0, most + 1).Sum(y => Math.Exp(exact.Intercepts([new(y, 0.3, 0, Trials: most)], sd))), 1e-8);
    }

    [Fact]
    public void A_mixture_with_two_peaks_is_found_by_scanning()
    {
        static double Mixture(double sd, double eta) => Math.Log(0.3 * Normal.PDF(-3, sd, eta) + 0.7 * Normal.PDF(4, sd, eta));
        var exact = new BruteForce(_ => eta => Mixture(0.1, eta)) { LogConcave = false };
        Assert.Equal(Mixture(Math.Sqrt(4.01), 0.5), exact.Intercepts([new(0, 0.5, 0)], 2), 1e-7);
    }
}
