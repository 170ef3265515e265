using GpuGlmm.Backends;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Kernels;

/// <summary>The quick densities and kernels against the plain ones, in the middle and far into the tails.</summary>
public class ShortcutTests
{
    [Theory]
    [InlineData("binomial", "probit")]
    [InlineData("binomial", "cloglog")]
    [InlineData("ordinal", "logit")]
    [InlineData("ordinal", "probit")]
    [InlineData("ordinal", "cloglog")]
    [InlineData("poisson", "log")]
    [InlineData("negbin", "log")]
    [InlineData("gamma", "log")]
    public void A_familys_kernels_give_the_likelihood_of_its_plain_density(string name, string link)
    {
        FamilyModel family = Family.Parse(name, link).Model;
        FamilyKernels plain = (name, link) switch
        {
            ("binomial", "probit") => new FamilyKernels<Binomial<Probit>>(true),
            ("binomial", _) => new FamilyKernels<Binomial<Cloglog>>(true),
            ("ordinal", "logit") => new FamilyKernels<Ordinal<Logit>>(true),
            ("ordinal", "probit") => new FamilyKernels<Ordinal<Probit>>(true),
            ("ordinal", _) => new FamilyKernels<Ordinal<Cloglog>>(true),
            ("poisson", _) => new FamilyKernels<Poisson>(true),
            ("negbin", _) => new FamilyKernels<NegativeBinomial>(true),
            _ => new FamilyKernels<Gamma>(true),
        };
        double steep = link == "logit" ? 200 : link == "probit" ? 15 : name == "negbin" ? 80 : 3;
        foreach ((string weights, double slope) in new[] { (null, 0.3), ("w", 0.3), (null, steep), ("w", steep) })
        {
            using var model = new TestProblem(
                "y ~ 0 + x + (1 | a/b)", TestProblem.Nested(family, 4, seed: 5), family, new FitOptions { Weights = weights });
            AssertPlain(model, plain, [5, 5], [slope, .. model.SomePoint()[1..]]);
        }
    }

    /// <summary>Odd and even points, one to three dimensions, and budgets under which the ancestors' grids are whole or are cut.</summary>
    [Theory]
    [InlineData("(x | a/b)", new[] { 5, 5 })]
    [InlineData("(x | a/b)", new[] { 4, 2 })]
    [InlineData("(x | a/b)", new[] { 1, 3 })]
    [InlineData("(x + z | a:b) + (1 | a)", new[] { 3, 7 })]
    [InlineData("(1 | a:b:c) + (x | a:b) + (1 | a)", new[] { 6, 3, 5 })]
    [InlineData("(x | a)", new[] { 31 })]
    public void Factors_of_a_product_grid_give_the_likelihood_of_an_exponential_at_each_node(string effects, int[] points)
    {
        FamilyModel family = Family.Binomial().Model;
        foreach (long budget in new[] { CpuWorkspace.DefaultNodeBudget, 6000, 3000, 1 })
        {
            using var model = new TestProblem($"y ~ x + {effects}", TestProblem.Nested(family, 4, seed: 5), family, nodeBudget: budget);
            foreach (double scale in new[] { 1, 6 })
                AssertPlain(model, new FamilyKernels<Binomial<Logit>>(false), points, Dense.Scale(model.SomePoint(), scale));
        }
    }

    [Fact]
    public void Proportions_have_the_plain_density_too()
    {
        Compare<DirectBinomial<Probit>, Binomial<Probit>>([-45, -20, -6, -0.4, 0, 1.3, 8, 30]);
        Compare<DirectBinomial<Cloglog>, Binomial<Cloglog>>([-400, -200, -30, -1, 0.5, 3, 5, 9]);
    }

    private static void AssertPlain(TestProblem model, FamilyKernels plain, int[] points, double[] x)
    {
        FitProblem problem = model.Problem;
        int[] dimensions = problem.Likelihood.Model.Dimensions;
        var kernels = new KernelModel(problem.Spec.Shape, dimensions, false, problem.Parameters.Auxiliary.Predictors, _ => plain);
        var reference = new QuadratureObjective(problem with { Likelihood = new Likelihood(kernels, problem.Executor) }, points, true);
        Position expected = Position.Of(reference, x), got = Position.Of(new QuadratureObjective(problem, points, true), x);

        Assert.Equal(expected.Value, got.Value, 1e-10 * Math.Abs(expected.Value));
        Assert.Equal(expected.Gradient, got.Gradient, (a, b) => Math.Abs(a - b) < 1e-8 * (1 + Math.Abs(a)));
    }

    private static void Compare<TQuick, TPlain>(double[] etas) where TQuick : IDensity where TPlain : IDensity
    {
        static void Same(DoubleLane plain, DoubleLane quick, double floor) =>
            Assert.Equal(DoubleLane.Widen(plain), DoubleLane.Widen(quick), 1e-11 * Math.Abs(DoubleLane.Widen(plain)) + floor);
        foreach (Point<DoubleLane> point in etas.SelectMany(eta => new[] { 0, 0.3, 0.8, 1 }.Select(y =>
            new Point<DoubleLane>(y, eta, LaneMath.Factor<DoubleLane>(eta), 0, 0))))
        {
            Same(TPlain.Log(point), TQuick.Log(point), 1e-30);
            Same(TPlain.Score(point).Eta, TQuick.Score(point).Eta, 1e-100);
            Same(TPlain.Curve(point).Weight, TQuick.Curve(point).Weight, 1e-14);
            Same(TPlain.Curve(point).WeightEta, TQuick.Curve(point).WeightEta, 1e-9);
        }
    }
}
