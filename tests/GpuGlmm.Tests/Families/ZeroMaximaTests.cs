using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.HardModels;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Families;

/// <summary>Zeros that the inflation, the random effects and the dispersion could each explain.</summary>
public class ZeroMaximaTests
{
    [Theory]
    [InlineData("poisson", 1)]
    [InlineData("poisson", 2)]
    [InlineData("negbin", 3)]
    [InlineData("binomial", 4)]
    public void Units_with_only_zeros_are_explained_in_the_likelier_way(string family, int seed)
    {
        Counts counts = WithEmptyUnits(family, seed).Draw();
        GlmmFit fit = counts.Fit();
        double top = Verdict.IsExact(fit, counts.Exact);

        // The recipe's own parameters lie near the maximum at which the inflation takes those units.
        Assert.True(top > counts.Exact(counts.Model.Truth) + 10, Verdict.Describe(fit));
        Assert.True(fit.Random[0].Sds[0].Estimate > 3 * counts.Model.Sd, Verdict.Describe(fit));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(4)]
    public void Formulas_for_the_zeros_and_the_dispersion_share_the_zeros_rightly(int seed)
    {
        var model = new CountModel(Family.NegativeBinomial(), 400, 6, 0.7, seed)
        {
            Zeros = ZeroKind.Inflated,
            Mean = [0.3, 0.5],
            Dispersion = [-0.5, 0.7],
            Zero = [-1, 0.8],
        };
        Counts counts = model.Draw();
        GlmmFit fit = counts.Fit();

        Assert.True(counts.Exact(Judgement.Values(fit)) > counts.Exact(model.Truth), Verdict.Describe(fit));
    }

    /// <summary>The rows with the lowest x are zeros by chance, and the likelihood rises for ever as π becomes a step there.</summary>
    [Fact]
    public void A_step_at_the_end_of_a_covariate_does_not_displace_a_maximum()
    {
        Counts counts = new CountModel(Family.NegativeBinomial(), 150, 6, 0.7, 680)
        {
            Zeros = ZeroKind.Inflated,
            Mean = [0.3, 0.5],
            Dispersion = [-0.5, -0.7],
            Zero = [-0.3, -0.8],
        }.Draw();

        Verdict.IsExact(counts.Fit(), counts.Exact);
    }

    /// <summary>One class is no level at all, and two can do no worse.</summary>
    [Fact]
    public void Latent_classes_outside_such_units_reach_the_same_maximum()
    {
        Counts counts = WithEmptyUnits("poisson", 1).Draw();
        var table = Table.FromColumns(("y", counts.Y), ("x", counts.X), ("g", counts.G), ("s", Array.ConvertAll(counts.G, g => g / 4)));
        GlmmFit Fit(int classes) => Glmm.Fit("y ~ x + (1 | s/g)", table, Family.Poisson(), new FitOptions
        {
            ZeroInflation = "~ 1",
            Classes = new Dictionary<string, ClassCount> { ["s"] = classes },
            Starts = 4,
        });
        double plain = counts.Exact(Judgement.Values(counts.Fit()));

        Assert.Equal(plain, Fit(1).LogLikelihood, 0.05);
        Assert.InRange(Fit(2).LogLikelihood - plain, -0.05, 10);
    }

    /// <summary>An intercept of -300 would cancel the clamp of exp(Xβ), and leave only the gain y η.</summary>
    [Fact]
    public void A_point_far_out_has_no_false_likelihood()
    {
        Counts counts = new CountModel(Family.Poisson(), 20, 6, 0.5, 1) { Mean = [1.5, 0.4] }.Draw();
        var table = Table.FromColumns(("y", counts.Y), ("g", counts.G));
        using var test = new TestProblem("y ~ (1 | g)", table, Family.Poisson().Model, new FitOptions());
        var rule = new QuadratureObjective(test.Problem, [5], adapted: true);

        // By the prior alone, an intercept of 700 under an SD of 20 costs each unit about 600.
        Assert.False(rule.Values([[700, 20]], move: false)[0] > -500 * 20);
    }

    [Theory]
    [InlineData("poisson")]
    [InlineData("negbin")]
    [InlineData("gamma")]
    public void Beyond_a_hurdle_a_level_of_zeros_has_no_coefficient(string family)
    {
        string dispersion = family == "poisson" ? null : "~ arm";
        Counts counts = new CountModel(Family.NegativeBinomial(), 30, 9, 0.5, 5) { Mean = [1.5, 0] }.Draw();
        string[] arms = [.. counts.Y.Select((_, i) => "abc"[i % 3].ToString())];
        double[] y = [.. counts.Y.Select((count, i) => i % 3 == 2 ? 0 : count)];
        GlmmFit Fit(string[] arm) => Glmm.Fit("y ~ arm + (1 | g)", Table.FromColumns(("y", y), ("arm", arm), ("g", counts.G)),
            Family.Parse(family), new FitOptions { Hurdle = "~ 1", DispersionFormula = dispersion });
        (GlmmFit fit, GlmmFit merged) = (Fit(arms), Fit(Array.ConvertAll(arms, arm => arm == "c" ? "a" : arm)));

        Assert.Contains("armc", fit.Warnings.Single(warning => warning.Code == "aliased").Message);
        Assert.Null(fit.Fixed[2].Estimate);
        Assert.True(dispersion is null || fit.LogDispersion[2].Estimate is null);
        Assert.Equal(merged.Parameters, fit.Parameters);
        Assert.Equal(merged.LogLikelihood, fit.LogLikelihood, 1e-6);
        Assert.Equal(merged.Fixed[1].Estimate.Value, fit.Fixed[1].Estimate.Value, 1e-4);
    }

    [Theory]
    [InlineData("y ~ I(x > 0)", true)]
    [InlineData("cbind(y, 1 - y) ~ I(x > 0)", true)]
    [InlineData("y ~ x + (1 | g)", false)]
    public void Zero_inflation_of_single_trials_is_unidentified(string formula, bool ridge)
    {
        Counts counts = new CountModel(Family.Binomial(), 100, 8, 1, 2) { Mean = [1, 2], Zeros = ZeroKind.Inflated, Zero = [-1] }.Draw();
        var table = Table.FromColumns(("y", counts.Y), ("x", counts.X), ("g", counts.G));
        GlmmFit fit = Glmm.Fit(formula, table, Family.Binomial(), new FitOptions { ZeroInflation = "~ 1" });

        Assert.Equal("unidentified", fit.Warnings.Single().Code);
        Assert.All(fit.Fixed.Concat(fit.Zero), c => Assert.Equal(ridge, c.StandardError is null));
        Assert.Equal(ridge, fit.Terms[0].Statistic is null);
    }

    private static CountModel WithEmptyUnits(string family, int seed) => new(Family.Parse(family), 32, 10, 0.4, seed)
    {
        Zeros = ZeroKind.Inflated,
        Zero = [-1.5],
        Mean = [2.5, 0.3],
        Dispersion = [3],
        Trials = family == "binomial" ? 10 : 1,
        Empty = 0.2,
    };
}
