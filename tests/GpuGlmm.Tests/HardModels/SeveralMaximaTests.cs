using GpuGlmm.Tests.Support;
using MathNet.Numerics;

namespace GpuGlmm.Tests.HardModels;

public class SeveralMaximaTests
{
    /// <summary>
    /// Three large groups agree, and eight small ones lie on either side. As those spread, the highest maximum jumps from an SD of zero to
    /// one further out, and for a while both exist.
    /// </summary>
    [Theory]
    [InlineData("gaussian", 1.6, 2.8)]
    [InlineData("binomial", 0.8, 1.5)]
    [InlineData("poisson", 0.4, 0.8)]
    public void Of_two_maxima_of_a_variance_the_higher_is_found(string name, double narrowest, double widest)
    {
        var winners = new HashSet<bool>();
        double[] sds = Generate.LinearSpaced(41, 0, 1.3 * widest);
        foreach (double spread in Generate.LinearSpaced(13, narrowest, widest))
        {
            Sample sample = Unequal(name, spread);
            double[] profile = Array.ConvertAll(sds, sd => name == "gaussian" ? GaussianProfile(sample, sd) : Profile(sample, sd));
            GlmmFit fit = Glmm.Fit(
                name switch { "binomial" => "cbind(y, n - y) ~ 1", "poisson" => "y ~ offset(log(n))", _ => "y ~ 1" } + " + (1 | g)",
                sample.Table, sample.Family);

            Assert.True(Math.Abs(fit.LogLikelihood - profile.Max()) < 0.02, $"{spread}: the maximum is {profile.Max()}\n{fit.Summary()}");
            if (profile[0] > profile[1] && profile.Zip(profile[1..]).Any(pair => pair.Second > pair.First))
                winners.Add(profile[0] == profile.Max());
        }

        Assert.Equal(2, winners.Count);
    }

    [Theory]
    [InlineData("poisson", 3, 1)]
    [InlineData("binomial", 3, 2)]
    public void The_default_starts_find_the_classes_that_many_find(string family, int classes, int seed) =>
        CheckClasses(family, classes, seed);

    [Theory]
    [Trait("Category", "Exhaustive")]
    [InlineData("poisson", 4)]
    [InlineData("poisson", 5)]
    [InlineData("gaussian", 4)]
    public void The_default_starts_find_them_on_many_seeds(string family, int classes)
    {
        for (int seed = 3; seed < 8; seed++)
            CheckClasses(family, classes, seed);
    }

    /// <summary>
    /// The effects are normal, so that no placing of the classes stands out, and the covariate is a property of the groups.
    /// </summary>
    private static void CheckClasses(string family, int classes, int seed)
    {
        Sample sample = Sample.Draw(Family.Parse(family), 50, (_, _) => 4, 1, 0.8, seed, trials: 20, dispersion: 0.5);
        sample = sample with { X = sample.Column(i => sample.X[i / 4 * 4]) };
        var options = new FitOptions { Classes = new Dictionary<string, ClassCount> { ["g"] = classes }, Threads = 1 };
        GlmmFit usual = sample.Fit(options: options), many = sample.Fit(options: options with { Starts = 300, Seed = 99 });

        Assert.True(
            usual.LogLikelihood > many.LogLikelihood - 0.01 || usual.Warnings.Any(warning => warning.Code == "starts"),
            $"With seed {seed}, many starts reach {many.LogLikelihood}.\n{Verdict.Describe(usual)}");
    }

    private static Sample Unequal(string name, double spread)
    {
        var rows = new List<(double Y, int G, double N)>();
        for (int g = 0; g < 11; g++)
        {
            double effect = g < 3 ? 0 : spread * (g % 2 == 0 ? 1 : -1) * (0.65 + 0.05 * g), size = g < 3 ? 600 : 12;
            rows.AddRange(name switch
            {
                "gaussian" => Enumerable.Range(0, g < 3 ? 40 : 1).Select(i => (effect + (g < 3 ? i % 2 * 2 - 1 : 0), g, 1.0)),
                "binomial" => [(Math.Round(size * SpecialFunctions.Logistic(effect)), g, size)],
                _ => [(Math.Round(size * Math.Exp(effect)), g, size)],
            });
        }

        return new Sample(
            Family.Parse(name), [.. rows.Select(r => r.Y)], new double[rows.Count], [.. rows.Select(r => r.G)], [.. rows.Select(r => r.N)]);
    }

    private static double Profile(Sample sample, double sd)
    {
        var exact = BruteForce.Of(sample.Family.Name, sample.Family.Model.Link);
        double Offset(int i) => sample.Family.Name == "poisson" ? Math.Log(sample.N[i]) : 0;
        double At(double mean) =>
            exact.Intercepts(sample.Column(i => new ExactRow(sample.Y[i], mean + Offset(i), sample.G[i], Trials: sample.N[i])), sd);

        // The likelihood is so nearly quadratic in the mean that a parabola finds its top.
        (double left, double centre, double right) = (At(-0.05), At(0), At(0.05));
        return At(0.025 * (right - left) / (2 * centre - left - right));
    }

    /// <summary>The one-way model's likelihood at a ratio of the two SDs, with the mean and the residual SD at their best.</summary>
    private static double GaussianProfile(Sample sample, double ratio)
    {
        double[][] groups = [.. sample.Y.Zip(sample.G).GroupBy(row => row.Second, row => row.First).Select(group => group.ToArray())];
        double Inflation(double[] group) => 1 + group.Length * ratio * ratio;
        double mean = groups.Sum(group => group.Sum() / Inflation(group)) / groups.Sum(group => group.Length / Inflation(group));
        double squares = groups.Sum(group =>
            group.Sum(y => Math.Pow(y - group.Average(), 2)) + group.Length * Math.Pow(group.Average() - mean, 2) / Inflation(group));
        int n = sample.Y.Length;
        return -(n * (1 + Math.Log(2 * Math.PI * squares / n)) + groups.Sum(group => Math.Log(Inflation(group)))) / 2;
    }
}
