using GpuGlmm.Estimation;
using GpuGlmm.Estimation.Crossed;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Crossed;

public class CrossedLikelihoodTests
{
    private const string Formula = "y ~ x + offset(o) + (z | a:b) + (1 | a) + (x | c) + (1 | w)";

    public static TheoryData<string> Families => [.. FamilyRegistry.All.Select(family => $"{family.Name}/{family.Link}")];

    [Theory, MemberData(nameof(Families))]
    public void The_gradients_are_those_of_the_values(string name)
    {
        FamilyModel family = FamilyRegistry.All.Single(one => $"{one.Name}/{one.Link}" == name);
        using var test = new TestProblem(Formula, TestProblem.Nested(family, 4, seed: 3, longest: 35), family, new() { Weights = "w" });
        var model = new CrossedModel(test.Problem, CrossedEffects.Of(test.Problem));
        double[] x = test.SomePoint();
        JointState state = new JointAscent(model, new Iterations(10)).Begin(model.Rule([3, 3]), Dense.Scale(x, 1.02));

        Check(new LaplaceLikelihood(state.Proposal));
        Check(state.Likelihood(1, name.Length % 2 == 0 ? Weighting.Importance : Weighting.Normal));
        if (family.IsLinear)
            Check(new WholeLinearObjective(model, null));

        // One direction that moves every parameter by another amount stands for all of them.
        void Check(IObjective objective)
        {
            double[] direction = [.. x.Select((_, i) => 0.1 * Math.Cos(3 * i + 1))];
            double slope = Dense.Dot(Position.Of(objective, x).Gradient, direction);
            Assert.Equal(Derivatives.Of(t => Position.Of(objective, Dense.Add(x, direction, t)).Value, 0), slope,
                1e-6 * (1 + Math.Abs(slope)));
        }
    }

    /// <summary>Three crossed effects are few enough to integrate on a grid, as is each person's given them.</summary>
    [Fact]
    public void The_fit_is_the_maximum_of_the_integral_on_a_grid()
    {
        const int People = 24, Items = 3;
        var random = new Random(4);
        int[][] y = [.. Enumerable.Range(0, People).Select(person =>
            Enumerable.Range(0, Items).Select(item => random.NextDouble() < 0.05 + 0.2 * item + 0.17 * (person % 4) ? 1 : 0).ToArray())];
        GlmmFit fit = Glmm.Fit(
            "y ~ (1 | a) + (1 | b)", Design.Designs.Csv("y,a,b", People * Items, i => $"{y[i / Items][i % Items]},{i / Items},{i % Items}"),
            Family.Binomial());

        double[] nodes = [.. Enumerable.Range(-10, 21).Select(k => 0.45 * k)];
        double[] weights = Array.ConvertAll(nodes, z => 0.45 * Math.Exp(-z * z / 2) / Math.Sqrt(2 * Math.PI));
        var patterns = y.CountBy(answers => (answers[0], answers[1], answers[2])).ToArray();
        double LogLikelihood(double[] at)
        {
            double[][] success = Dense.Matrix(nodes.Length, nodes.Length, (b, a) =>
                1 / (1 + Math.Exp(-at[0] - at[1] * nodes[a] - at[2] * nodes[b])));
            double P(int answer, int b, int a) => answer == 1 ? success[b][a] : 1 - success[b][a];
            double total = 0;
            for (int n = 0; n < Math.Pow(nodes.Length, Items); n++)
            {
                (int i, int j, int k) = (n % nodes.Length, n / nodes.Length % nodes.Length, n / nodes.Length / nodes.Length);
                double product = weights[i] * weights[j] * weights[k];
                foreach (((int first, int second, int third), int count) in patterns)
                {
                    double person = 0;
                    for (int a = 0; a < nodes.Length; a++)
                        person += weights[a] * P(first, i, a) * P(second, j, a) * P(third, k, a);
                    product *= Math.Pow(person, count);
                }

                total += product;
            }

            return Math.Log(total);
        }

        Coefficient[] estimates = [fit.Fixed[0], fit.Random[0].Sds[0], fit.Random[1].Sds[0]];
        double[] x = Array.ConvertAll(estimates, c => c.Estimate.Value);
        Assert.Empty(fit.Warnings);
        Assert.Equal(LogLikelihood(x), fit.LogLikelihood, 4 * fit.Quadrature.Error.Value);
        for (int i = 0; i < x.Length; i++)
        {
            double[] step = Dense.Basis(x.Length, i, 1e-3);
            double slope = (LogLikelihood(Dense.Add(x, step)) - LogLikelihood(Dense.Add(x, step, -1))) / 2e-3;
            Assert.Equal(0, slope * estimates[i].StandardError.Value, 0.03);
        }
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(13, 9)]
    [InlineData(601, 590)]
    public void The_packed_factor_and_inverse_are_those_of_the_plain_ones(int size, int leading)
    {
        double[][] matrix = Dense.Matrix(size, size, (i, j) => 1.0 / (1 + Math.Abs(i - j)) + (i == j ? i % 3 : 0));
        var packed = new LowerTriangle(size);
        for (int i = 0; i < size; i++)
            matrix[i].AsSpan(0, i + 1).CopyTo(packed.Row(i));
        Assert.True(packed.Factor());
        var plain = Cholesky.Of(Dense.Matrix(leading, leading, (i, j) => matrix[i][j]));
        LowerTriangle inverse = packed.Inverse(leading);

        foreach (int i in new[] { 0, leading / 2, leading - 1 })
        {
            double[] column = plain.Solve(Dense.Basis(leading, i));
            Assert.Equal(column, packed.Solve(Dense.Basis(leading, i)), (a, b) => Math.Abs(a - b) < 1e-12);
            Assert.Equal(column, column.Select((_, j) => inverse[i, j]), (a, b) => Math.Abs(a - b) < 1e-12);
        }
    }
}
