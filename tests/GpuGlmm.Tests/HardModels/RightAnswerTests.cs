using GpuGlmm.Tests.Support;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.HardModels;

/// <summary>Data on which other packages fail or warn without cause. Each must give the right answer and no warning.</summary>
public class RightAnswerTests
{
    private static readonly Family Binomial = Family.Binomial(), Poisson = Family.Poisson();

    private static readonly Dictionary<string, Func<Sample>> Samples = new()
    {
        ["a few huge groups"] = () => Sample.Draw(Binomial, 4, (_, _) => 20_000, -1, 1),
        ["mostly one-row groups"] = () => Sample.Draw(Binomial, 1500, (g, _) => g % 10 == 0 ? 5 : 1, 0, 1.5),
        ["tiny groups with an SD of 5"] = () => Sample.Draw(Binomial, 800, (_, random) => random.Next(1, 5), -1, 5),
        ["one event in a thousand"] = () => Sample.Draw(Binomial, 100, (_, _) => 1000, -7.5, 1),
        ["counts in the millions"] = () => Sample.Draw(Poisson, 30, (_, _) => 10, 15, 1),
        ["counts from none to millions"] = () => Sample.Draw(Poisson, 60, (_, _) => 5, 5, 5),
        ["millions of trials"] = () => Sample.Draw(Binomial, 30, (_, _) => 4, -2, 0.01, trials: 5_000_000),
        ["many groups all 0 or all 1"] = () => Sample.Draw(Binomial, 100, (_, _) => 12, 0, 4),
    };

    public static TheoryData<string, Optimizer> Cases
    {
        get
        {
            var cases = new TheoryData<string, Optimizer>();
            foreach (string name in Samples.Keys)
            {
                foreach (Optimizer optimizer in Enum.GetValues<Optimizer>())
                    cases.Add(name, optimizer);
            }

            return cases;
        }
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void The_fit_is_the_maximum_of_an_independent_likelihood(string name, Optimizer optimizer)
    {
        Sample sample = Samples[name]();
        GlmmFit fit = sample.Fit(options: new FitOptions { Optimizer = optimizer });

        Assert.Empty(fit.Warnings);
        if (optimizer == Optimizer.Auto)
            Verdict.IsMaximum(sample, fit);
        else
            Verdict.HasTrueLikelihood(sample, fit);
    }

    [Theory]
    [InlineData(1e9, 1)]
    [InlineData(0, 1e9)]
    [InlineData(0, 1e-9)]
    [InlineData(2005, 3)]
    public void A_covariate_with_a_random_slope_may_have_any_origin_and_units(double origin, double unit)
    {
        // The covariate is a multiple of 1/64, so that adding the origin loses no digit.
        (Sample sample, double[] y) = Slopes(correlation: 0.3);
        GlmmFit Fit(double a, double b) =>
            Quiet("z ~ t + (t | g)", sample.With(("z", y), ("t", sample.Column(i => a + b * Math.Round(64 * sample.X[i]) / 64))), Binomial);
        GlmmFit plain = Fit(0, 1), moved = Fit(origin, unit);

        Assert.Equal(plain.LogLikelihood, moved.LogLikelihood, 1e-5);
        foreach (var (a, b) in new[] { (plain.Fixed[1], moved.Fixed[1]), (plain.Random[0].Sds[1], moved.Random[0].Sds[1]) })
        {
            Assert.Equal(a.Estimate.Value, unit * b.Estimate.Value, 1e-5);
            Assert.Equal(a.StandardError.Value, unit * b.StandardError.Value, 1e-5);
        }
    }

    [Fact]
    public void A_calendar_year_and_its_square_need_no_centring()
    {
        Sample sample = Sample.Draw(Poisson, 40, (_, _) => 10, 1, 0.5);
        GlmmFit Fit(int first) => Quiet("y ~ t + I(t^2) + (1 | g)", sample.With(("t", sample.Column(i => first + i % 10))), Poisson);
        GlmmFit centred = Fit(-5), raw = Fit(2001);

        Assert.Equal(centred.LogLikelihood, raw.LogLikelihood, 1e-6);
        Assert.Equal(1, raw.Fixed[2].StandardError.Value / centred.Fixed[2].StandardError.Value, 1e-3);
    }

    [Fact]
    public void Slopes_correlated_at_minus_095_are_recovered()
    {
        (Sample sample, double[] y) = Slopes(correlation: -0.95, groups: 400, rows: 60);
        Coefficient correlation = Quiet("z ~ x + (x | g)", sample.With(("z", y)), Binomial).Random[0].Correlations[0];
        Assert.Equal(-0.95, correlation.Estimate.Value, 3 * correlation.StandardError.Value);
        Assert.InRange(correlation.StandardError.Value, 0.002, 0.03);
    }

    [Fact]
    public void Rows_with_no_trials_change_nothing()
    {
        Sample sample = Sample.Draw(Binomial, 30, (_, _) => 6, 0, 1, trials: 4);
        Sample padded = new(Binomial, [.. sample.Y, 0, 0], [.. sample.X, 1, 2], [.. sample.G, 0, 99], [.. sample.N, 0, 0]);
        const string Formula = "cbind(y, n - y) ~ x + (1 | g)";
        Assert.Equal(Quiet(Formula, sample.Table, Binomial).LogLikelihood, Quiet(Formula, padded.Table, Binomial).LogLikelihood, 1e-9);
    }

    [Fact]
    public void A_dummy_for_one_row_takes_that_row_out_of_the_fit()
    {
        Sample sample = Sample.Draw(Poisson, 200, (_, _) => 25, 2, 0.5);
        GlmmFit with = Quiet("y ~ x + d + (1 | g)", sample.With(("d", sample.Column(i => i == 0 ? 1 : 0))), Poisson);
        GlmmFit without =
            Quiet("y ~ x + (1 | g)", sample.WithoutFirstRow().Table, Poisson);

        Assert.Equal(without.Fixed[1].Estimate.Value, with.Fixed[1].Estimate.Value, 0.01 * without.Fixed[1].StandardError.Value);
        Assert.InRange(with.Fixed[2].StandardError.Value * Math.Sqrt(sample.Y[0]), 1, 1.1);
    }

    [Fact]
    public void Negative_binomial_counts_in_the_millions_agree_with_their_gamma_limit()
    {
        Sample sample = Sample.Draw(Family.NegativeBinomial(), 40, (_, _) => 10, 15, 0.7, dispersion: 8);
        GlmmFit counts = Quiet("y ~ x + (1 | g)", sample.Table, sample.Family);
        GlmmFit limit = Quiet("y ~ x + (1 | g)", sample.Table, Family.Gamma());

        Assert.Equal(limit.LogLikelihood, counts.LogLikelihood, 0.01);
        Assert.Equal(limit.Dispersion.Estimate.Value, counts.Dispersion.Estimate.Value, 0.01);
        Assert.Equal(1, counts.Fixed[0].StandardError.Value / limit.Fixed[0].StandardError.Value, 0.005);
    }

    [Fact]
    public void A_million_groups_are_recovered()
    {
        GlmmFit fit = Quiet("y ~ x + (1 | g)", Sample.Draw(Binomial, 1_000_000, (_, _) => 2, -0.5, 1).Table, Binomial);

        Assert.Equal(1_000_000, fit.Random[0].Units);
        foreach ((Coefficient found, double truth) in fit.Fixed.Concat(fit.Random[0].Sds).Zip([-0.5, 0.5, 1]))
            Assert.Equal(truth, found.Estimate.Value, 4 * found.StandardError.Value);
    }

    [Fact]
    public void Ten_effects_get_the_points_that_they_need_and_not_a_full_grid()
    {
        const string Formula = "y ~ x + (1 + x + u + v + w || a/b)";
        SimulatedLevel Level(string name, int units) => new(name, units) { Sds = [0.3, 0.3, 0.3, 0.3, 0.3] };
        var design = new SimulationOptions { Levels = [Level("a", 30), Level("b", 4)], Rows = 15, Coefficients = [4, 0.2] };
        GlmmFit fit = Quiet(Formula, new Simulator(Formula, Poisson, design).ToTable(), Poisson);

        Assert.Equal(1, fit.Quadrature.Points[1]);
        Assert.All(fit.Random.SelectMany(level => level.Sds), sd => Assert.Equal(0.3, sd.Estimate.Value, 4 * sd.StandardError.Value));
    }

    [Fact]
    public void Many_fits_at_once_give_what_each_gives_alone()
    {
        var table = Table.Read(Repository.Data("contraception.csv"));
        double Fit(int i) =>
            Glmm.Fit("use ~ age + (1 | district)", table, Family.Binomial((Link)(i % 3)), new FitOptions { Points = 1 + i }).LogLikelihood;
        double[] together = new double[24];
        Parallel.For(0, together.Length, new ParallelOptions { MaxDegreeOfParallelism = 8 }, i => together[i] = Fit(i));

        Assert.Equal(Enumerable.Range(0, together.Length).Select(Fit), together);
    }

    private static (Sample, double[]) Slopes(double correlation, int groups = 60, int rows = 30)
    {
        Sample sample = Sample.Draw(Binomial, groups, (_, _) => rows, 0, 1);
        var random = new Random(2);
        double[] a = [.. Normal.Samples(random, 0, 1).Take(groups)];
        double[] b = [.. a.Select(z => Normal.Sample(random, correlation * z, Math.Sqrt(1 - correlation * correlation)))];
        return (sample, sample.Column(i => Binomial.Model.Draw(random, a[sample.G[i]] + b[sample.G[i]] * sample.X[i], [], 1)));
    }

    private static GlmmFit Quiet(string formula, Table table, Family family)
    {
        GlmmFit fit = Glmm.Fit(formula, table, family);
        Assert.True(fit.Converged && fit.Warnings.Count == 0, string.Join('\n', fit.Warnings) + fit.Summary());
        return fit;
    }
}
