using GpuGlmm.Estimation;
using GpuGlmm.Numerics;
using GpuGlmm.Tests.Support;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.Quadrature;

public class UpwardDownwardTests
{
    [Fact]
    public unsafe void Likelihood_and_posteriors_equal_enumeration_of_all_joint_nodes()
    {
        // Two clusters; the first has children 0 and 1, the second child 2; the four leaves belong to children 0, 0, 1 and 2.
        int[] a = [0, 0, 0, 0, 0, 1, 1], b = [0, 0, 0, 1, 1, 2, 2], c = [0, 0, 1, 2, 2, 3, 3], y = [1, 0, 1, 0, 0, 1, 1];
        using var model =
            new TestProblem("y ~ 1 + (1 | a/b/c)", Table.FromColumns(("y", y), ("a", a), ("b", b), ("c", c)), Family.Binomial().Model);
        double[] x = [0.3, 0.9, 1.4, 0.6], nodes = [-Math.Sqrt(3), 0, Math.Sqrt(3)], weights = [1.0 / 6, 2.0 / 3, 1.0 / 6];
        int[] firstUnit = [0, 4, 7];
        const int Units = 9;

        double total = 0;
        double[] means = new double[Units], squares = new double[Units];
        for (int joint = 0; joint < Math.Pow(3, Units); joint++)
        {
            int[] k = [.. Enumerable.Range(0, Units).Select(unit => joint / (int)Math.Pow(3, unit) % 3)];
            double density = k.Aggregate(1.0, (product, node) => product * weights[node]);
            for (int i = 0; i < y.Length; i++)
            {
                double p = SpecialFunctions.Logistic(x[0] + x[1] * nodes[k[c[i]]] + x[2] * nodes[k[4 + b[i]]] + x[3] * nodes[k[7 + a[i]]]);
                density *= y[i] == 1 ? p : 1 - p;
            }

            total += density;
            for (int unit = 0; unit < Units; unit++)
                (means[unit], squares[unit]) =
                    (means[unit] + density * nodes[k[unit]], squares[unit] + density * Math.Pow(nodes[k[unit]], 2));
        }

        QuadratureObjective objective = model.Objective(3, adapted: false);
        Assert.Equal(Math.Log(total), Position.Of(objective, x).Value, 1e-12);
        int seen = 0;
        model.Problem.Likelihood.VisitPosteriors(objective.Point(x), (level, units, mean, covariance) =>
        {
            for (int u = 0; u < units.Count; u++, seen++)
            {
                int unit = firstUnit[level] + int.Parse(model.Design.UnitLabels(level, units.Ids[u])[^1], null);
                Assert.Equal(means[unit] / total, mean[0, 0][u], 1e-12);
                Assert.Equal(squares[unit] / total - Math.Pow(means[unit] / total, 2), covariance[0, 0][u], 1e-12);
            }
        });
        Assert.Equal(Units, seen);
    }

    [Fact]
    public void Clusters_of_100000_rows_do_not_underflow()
    {
        const int Rows = 100_000;
        int[] events = [20_000, 55_000];
        int[] group = [.. Enumerable.Range(0, 2 * Rows).Select(i => i / Rows)];
        int[] y = [.. group.Select((g, i) => i % Rows < events[g] ? 1 : 0)];
        using var model = new TestProblem("y ~ 1 + (1 | g)", Table.FromColumns(("y", y), ("g", group)), Family.Binomial().Model);

        double expected = events.Sum(count =>
        {
            double Log(double eta) => count * eta - Rows * Math.Log(1 + Math.Exp(eta)) + Normal.PDFLn(-0.5, 0.8, eta);
            double peak = Math.Log(count / (double)(Rows - count));
            return Log(peak) + Math.Log(SimpsonRule(eta => Math.Exp(Log(eta) - Log(peak)), peak - 0.1, peak + 0.1));
        });
        Assert.Equal(expected, Position.Of(model.Objective(7), [-0.5, 0.8]).Value, 1e-7);
        Assert.True(double.IsFinite(Position.Of(model.Objective(20, adapted: false), [-0.5, 0.8]).Value));
    }

    [Theory]
    [InlineData("(1 | a/b)")]
    [InlineData("(1 + x | a)")]
    public void The_product_shortcut_equals_the_sum_of_logs_even_where_it_would_overflow(string random)
    {
        var family = Family.Binomial().Model;
        using var model = new TestProblem("y ~ x + " + random, TestProblem.Nested(family, 4, seed: 3), family);
        FitProblem product = model.Problem;
        var general =
            FitProblem.Of(product.Spec, product.Size with { UnitWeights = false }, product.Parameters, product.Options, product.Executor);
        foreach (double scale in new[] { 1.0, 40 })
        {
            double[] x = Dense.Scale(model.SomePoint(), scale);
            QuadratureObjective shortcut = model.Objective(9, adapted: false);
            double expected = Position.Of(new QuadratureObjective(general, [.. shortcut.Points], adapted: false), x).Value;
            Assert.Equal(expected, Position.Of(shortcut, x).Value, 1e-12 * Math.Abs(expected));
        }
    }

    private static double SimpsonRule(Func<double, double> f, double from, double to) =>
        MathNet.Numerics.Integration.SimpsonRule.IntegrateComposite(f, from, to, 2000);
}
