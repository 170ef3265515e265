using GpuGlmm.Estimation;
using GpuGlmm.Estimation.Linear;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using GpuGlmm.Tests.Support;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using Cholesky = GpuGlmm.Numerics.Cholesky;

namespace GpuGlmm.Tests.Estimation;

public class WideModelTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(97)]
    [InlineData(331)]
    public void Blocked_factors_inverses_and_products_are_those_of_MathNet(int size)
    {
        Matrix<double> root = CreateMatrix.Random<double>(size, size + 20, 1), matrix = root.TransposeAndMultiply(root);
        Matrix<double> lower = matrix.Cholesky().Factor;
        static void Same(Matrix<double> expected, double[][] got) =>
            Assert.InRange((expected - CreateMatrix.DenseOfRowArrays(got)).FrobeniusNorm() / expected.FrobeniusNorm(), 0, 1e-12);
        Cholesky factor = Cholesky.Of(matrix.ToRowArrays());

        Same(lower, factor.Lower);
        Same(matrix.Inverse(), factor.Inverse());
        Same(lower * matrix.TransposeAndMultiply(lower), Dense.Sandwich(factor.Lower, factor.Matrix));
        matrix[size - 1, size - 1] -= 1.01 * lower[size - 1, size - 1] * lower[size - 1, size - 1];
        Assert.Null(Cholesky.Of(matrix.ToRowArrays()));
    }

    [Theory]
    [InlineData("y ~ x + factor(f)", false, false)]
    [InlineData("y ~ x + factor(f) + offset(z) + (1 | a/b)", false, false)]
    [InlineData("y ~ 0 + factor(f) + factor(d) + (1 | a/b)", true, false)]
    [InlineData("y ~ x + z:factor(f) + (1 + x | a) + (1 + z | a:b)", false, true)]
    [InlineData("y ~ x + factor(f) + (1 + x | a/b)", true, true)]
    public void The_sparse_linear_likelihood_is_the_dense_one(string formula, bool reml, bool weighted)
    {
        var options = new FitOptions { Reml = reml };
        options = weighted ? options with { Weights = "w", LevelWeights = new Dictionary<string, string> { ["a"] = "d" } } : options;
        using var model = new TestProblem(formula, Data(Family.Gaussian().Model, 24), Family.Gaussian().Model, options);
        LinearLikelihood dense = new(model.Problem, ReducedData.Of(model.Problem));
        LinearLikelihood sparse = new(model.Problem, SparseData.Of(model.Problem));
        foreach (bool profile in new[] { true, false })
        {
            LinearPoint expected = dense.At(model.SomePoint(), profile), got = sparse.At(model.SomePoint(), profile);
            static bool Near(double a, double b) => Math.Abs(a - b) < 1e-6 * (1 + Math.Abs(a));

            Assert.Equal(expected.Position.Value, got.Position.Value, 1e-11 * Math.Abs(expected.Position.Value));
            Assert.Equal(expected.Position.X, got.Position.X, Near);
            Assert.Equal(expected.Position.Gradient, got.Position.Gradient, Near);
            Assert.Equal(expected.Information().SelectMany(row => row), got.Information().SelectMany(row => row), Near);
        }
    }

    [Fact]
    public void A_wide_design_drops_just_its_aliased_columns()
    {
        GlmmFit fit = Glmm.Fit(
            "y ~ factor(f) + x + I(f > 100) + factor(a) + factor(d)", Data(Family.Gaussian().Model, 24), Family.Gaussian());
        Assert.Equal(["I(f > 100)TRUE", "factor(d)2", "factor(d)3"], fit.Fixed.Where(c => c.Estimate is null).Select(c => c.Name));
    }

    [Theory]
    [InlineData("y ~ x + factor(f) + factor(d) + (1 | a/b)", 60, 7)]
    [InlineData("y ~ x + z + (1 + x | a/b)", 80, 5)]
    public void The_information_from_a_stand_in_is_that_of_plain_differences(string formula, int clusters, int points)
    {
        FamilyModel family = Family.Binomial().Model;
        using var model = new TestProblem(formula, Data(family, clusters), family);
        QuadratureObjective rule = model.Objective(points);
        var ascent = new QuasiNewton(new Iterations(50)).Climb(Ascent.From(model.Objective(3), model.SomePoint()), 0.1).On(rule);
        Assert.True(rule.Cheaper(ascent.At.X) is not null || rule.ObservedFixedInformation(ascent.At.X) is not null);

        double[][] expected = Curvatures.Whitened(new Plain(rule), ascent.At, ascent.Curvature);
        double[][] got = Curvatures.Whitened(rule, ascent.At, ascent.Curvature);
        Assert.Equal(expected.SelectMany(row => row), got.SelectMany(row => row), (a, b) => Math.Abs(a - b) < 3e-3);
    }

    /// <summary>Clusters a of 12 units b, a factor f of 150 levels across them, and a factor d that is constant in each cluster.</summary>
    private static Table Data(FamilyModel family, int clusters)
    {
        var random = new Random(7);
        var rows = new List<double[]>();
        for (int a = 0; a < clusters; a++)
        {
            double outer = Normal.Sample(random, 0, 0.6), slope = Normal.Sample(random, 0.4, 0.4);
            for (int b = 0; b < 12; b++)
            {
                double inner = Normal.Sample(random, 0, 0.7), own = Normal.Sample(random, 0, 0.4);
                for (int i = a + b == 0 ? 70 : random.Next(4, 16); i > 0; i--)
                {
                    double x = Normal.Sample(random, 0, 1), y = family.Draw(random, (slope + own) * x + outer + inner, [1], 1);
                    rows.Add([y, x, random.NextDouble(), random.Next(150), 1 + a % 3, random.Next(1, 4), a, b]);
                }
            }
        }

        string[] names = ["y", "x", "z", "f", "d", "w", "a", "b"];
        return Table.FromColumns([.. names.Select((name, j) => (name, (Array)rows.Select(row => row[j]).ToArray()))]);
    }

    private sealed class Plain(IObjective objective) : IObjective
    {
        public IReadOnlyList<int> Points => objective.Points;

        public int FixedCount => objective.FixedCount;

        public GpuGlmm.Quadrature.Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move) => objective.Evaluate(at, move);

        public double[][] FixedInformation(double[] x) => objective.FixedInformation(x);
    }
}
