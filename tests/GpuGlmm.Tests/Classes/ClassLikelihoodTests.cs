using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.Support;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.Classes;

public class ClassLikelihoodTests
{
    public static TheoryData<string, string> Families
    {
        get
        {
            var families = new TheoryData<string, string>();
            foreach (FamilyModel family in FamilyRegistry.All)
                families.Add(family.Name, family.Link);
            return families;
        }
    }

    [Fact]
    public unsafe void Likelihood_and_membership_equal_enumeration_of_all_joint_classes()
    {
        int[] a = [0, 0, 0, 0, 0, 1, 1, 1], b = [0, 0, 1, 2, 2, 3, 3, 4], y = [1, 0, 1, 0, 0, 1, 1, 0], first = [0, 5];
        using var model = new TestProblem("y ~ 1 + (1 | a/b)", Table.FromColumns(("y", y), ("a", a), ("b", b)), Family.Binomial().Model);
        (QuadratureObjective objective, double[] x) = ClassData.Objective(model, [3, 2], 0);
        double[][] locations = [[-1.5, 0.2, 2], [-0.4, 1.1]], weights = [[0.2, 0.5, 0.3], [0.65, 0.35]];
        (int Index, ClassLevel Level, Range Range)[] levels = [.. objective.Problem.Parameters.ClassLevels()];
        x[0] = 0.3;
        foreach ((int l, ClassLevel level, Range range) in levels)
            level.SetClasses(x, range, [.. locations[l].Select(location => new[] { location })], weights[l]);

        double total = 0;
        double[,] mass = new double[7, 3];
        for (int joint = 0; joint < 243 * 4; joint++)
        {
            int[] k = [.. Enumerable.Range(0, 5).Select(unit => joint / (int)Math.Pow(3, unit) % 3), joint / 243 % 2, joint / 486];
            double density = k.Select((own, unit) => weights[unit / 5][own]).Aggregate((p, q) => p * q);
            for (int i = 0; i < y.Length; i++)
                density *= SpecialFunctions.Logistic((2 * y[i] - 1) * (0.3 + locations[0][k[b[i]]] + locations[1][k[5 + a[i]]]));
            total += density;
            for (int unit = 0; unit < k.Length; unit++)
                mass[unit, k[unit]] += density;
        }

        Assert.Equal(Math.Log(total), Position.Of(objective, x).Value, 1e-12);
        int seen = 0;
        objective.Problem.Likelihood.VisitPosteriors(objective.Point(x), (l, units, mean, _) =>
        {
            for (int u = 0; u < units.Count; u++, seen++)
            {
                int unit = first[l] + int.Parse(model.Design.UnitLabels(l, units.Ids[u])[^1], null);
                double[] theta = new double[mean.Rows];
                for (int d = 0; d < theta.Length; d++)
                    theta[d] = mean[d, 0][u];
                foreach ((int k, double share) in levels[l].Level.Membership(x.AsSpan(levels[l].Range), theta).Index())
                    Assert.Equal(mass[unit, k] / total, share, 1e-12);
            }
        });
        Assert.Equal(7, seen);
    }

    [Theory]
    [MemberData(nameof(Families))]
    public void The_gradient_is_exact_for_every_family(string name, string link)
    {
        CheckGradient(Family.Parse(name, link), "(1 | a/b/c)", [3, 0, 2], 3);
        CheckGradient(Family.Parse(name, link), "(1 + x | a) + (1 + z | a:b)", [2, 0], 3);
    }

    [Theory]
    [InlineData("(1 | a/b/c)", new[] { 2, 3, 2 }, 1, true)]
    [InlineData("(1 | a/b/c)", new[] { 0, 3, 0 }, 1, true)]
    [InlineData("(1 | a/b/c)", new[] { 0, 3, 0 }, 4, false)]
    [InlineData("(1 | a/b)", new[] { 3, 0 }, 41, true)]
    [InlineData("(1 | a/b)", new[] { 1, 0 }, 3, true)]
    [InlineData("(1 + z | a/b)", new[] { 0, 3 }, 3, true)]
    [InlineData("(1 + z | a/b)", new[] { 2, 2 }, 1, true)]
    public void And_for_every_mix_of_levels(string random, int[] classes, int points, bool adapted) =>
        CheckGradient(Family.Binomial(), random, classes, points, adapted);

    [Fact]
    public void And_with_weights_at_every_level() => CheckGradient(Family.Binomial(), "(1 | a/b)", [2, 3], 1, true,
        new FitOptions { Weights = "w", LevelWeights = new Dictionary<string, string> { ["a"] = "wa", ["a:b"] = "wb" } });

    [Theory]
    [InlineData("a", 4)]
    [InlineData("b", 4)]
    [InlineData("b", 15)]
    public void Beside_a_normal_level_the_stated_error_covers_the_true_one(string discrete, int rows)
    {
        static double Two(Random random) => random.NextDouble() < 0.3 ? 1.4 : -0.6;
        static double Smooth(Random random) => Normal.Sample(random, 0, 0.7);
        ClassData data = ClassData.Draw(
            Family.Poisson(), (16, 5, rows), discrete == "a" ? Two : Smooth, random => (discrete == "b" ? Two(random) : Smooth(random), 0));
        GlmmFit fit = Glmm.Fit("y ~ x + (1 | a/b)", data.Table, Family.Poisson(), ClassData.Options((discrete, 2)));

        double exact = data.LogLikelihood(fit, (y, eta) => y * eta - Math.Exp(eta)) - data.Y.Sum(y => SpecialFunctions.GammaLn(y + 1));
        Assert.True(fit.Converged);
        Assert.InRange(fit.Quadrature.Error.Value, 0, 0.1);
        Assert.Equal(exact, fit.LogLikelihood, 2 * fit.Quadrature.Error.Value + 1e-4);
        Coefficient sd = fit.Random[discrete == "a" ? 0 : 1].Sds[0];
        Assert.Equal(0.7, sd.Estimate.Value, 3 * sd.StandardError.Value);
    }

    [Fact]
    public void Too_few_points_around_sharp_classes_are_warned_of()
    {
        ClassData data =
            ClassData.Draw(Family.Poisson(), (16, 5, 15), random => Normal.Sample(random, 0, 0.7), random => (2 * random.Next(2), 0));
        GlmmFit fit = Glmm.Fit("y ~ x + (1 | a/b)", data.Table, Family.Poisson(), ClassData.Options(("b", 2)) with { Points = 7 });
        Assert.Contains(fit.Warnings, warning => warning.Code == "quadrature");
    }

    private static void CheckGradient(
        Family family, string random, int[] classes, int points, bool adapted = true, FitOptions options = null)
    {
        using var model =
            new TestProblem($"y ~ x + offset(o) + {random}", TestProblem.Nested(family.Model, 3, 1, 12), family.Model, options);
        (QuadratureObjective objective, double[] x) = ClassData.Objective(model, classes, points, adapted);
        Derivatives.Check(at => Position.Of(objective, at).Value, x, Position.Of(objective, x).Gradient);
    }
}
