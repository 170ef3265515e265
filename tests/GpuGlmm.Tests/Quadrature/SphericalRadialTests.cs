using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Quadrature;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Quadrature;

public class SphericalRadialTests
{
    [Theory]
    [InlineData(4, 7, 7)]
    [InlineData(5, 5, 7)]
    [InlineData(8, 3, 7)]
    [InlineData(9, 5, 5)]
    [InlineData(10, 2, 5)]
    [InlineData(14, 3, 5)]
    public void The_rule_has_the_moments_of_the_normal_distribution(int dimensions, int points, int degree)
    {
        LevelRule rule = LevelRule.Normal(dimensions, points, adapted: true);
        Assert.Equal(LevelRule.NodesOf(dimensions, points, adapted: true), rule.Nodes);

        // Every polynomial is a sum of powers of linear forms, and E (u'z)^n = (n - 1)!! |u|^n for even n.
        double[] u = [.. Enumerable.Range(1, dimensions).Select(d => Math.Sin(d * d))], moments = [1, 0, 1, 0, 3, 0, 15, 0];
        double length = Math.Sqrt(u.Sum(value => value * value));
        for (int n = 0; n <= degree; n++)
        {
            double sum = rule.Abscissas.Chunk(dimensions).Select((z, k) => Math.Exp(rule.LogWeights[k] - z.Sum(value => value * value) / 2)
                * Math.Pow(z.Zip(u, (a, b) => a * b).Sum() / length, n)).Sum();
            Assert.Equal(moments[n], sum, 1e-11);
        }
    }

    [Fact]
    public void Four_effects_have_the_likelihood_of_a_fine_product_rule_and_an_honest_error()
    {
        FamilyModel family = Family.Binomial().Model;
        using var model = new TestProblem("y ~ x + (1 + x + z + o | a:b)", TestProblem.Nested(family, 12, seed: 4, longest: 12), family);
        double[] x = model.SomePoint();
        LevelRule line = LevelRule.Normal(2, 12, adapted: true);
        int[] nodes = [.. Enumerable.Range(0, line.Nodes)];
        double[][] pairs = [.. line.Abscissas.Chunk(2)];
        var product = new LevelRule(
            4,
            [.. nodes.SelectMany(i => nodes.SelectMany(j => pairs[i].Concat(pairs[j])))],
            [.. nodes.SelectMany(i => nodes.Select(j => line.LogWeights[i] + line.LogWeights[j]))],
            Adapted: true);
        double exact = model.Problem.Likelihood.Values([model.Objective(1).Point(x) with { Grid = new NodeGrid([product]) }], false)[0];
        var ascent = Ascent.From(model.Objective(7), x);

        Assert.Equal(exact, ascent.At.Value, 2e-3);
        Assert.InRange(Math.Abs(ascent.At.Value - exact), 0, 3 * QuadratureError.Of(ascent).LogLikelihood);
    }
}
