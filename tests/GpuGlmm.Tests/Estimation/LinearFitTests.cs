using GpuGlmm.Tests.Support;
using static GpuGlmm.Tests.Estimation.LinearData;

namespace GpuGlmm.Tests.Estimation;

public class LinearFitTests
{
    private const string Slopes = "y ~ x + (1 | a) + (1 + x | a:b)";

    private static readonly LinearData Data = Balanced(1, 1, 2, slopes: 1, slope: 0.5);

    /// <summary>In a balanced design, REML gives the analysis of variance's estimates and their standard errors.</summary>
    [Theory]
    [InlineData(1, 1, Optimizer.Auto)]
    [InlineData(1e6, 1e6, Optimizer.Auto)]
    [InlineData(1, 1e6, Optimizer.Auto)]
    [InlineData(1e3, 1e6, Optimizer.Em)]
    [InlineData(1e6, 1e6, Optimizer.Em)]
    public void REML_equals_the_analysis_of_variance_however_small_the_residual(double inner, double outer, Optimizer optimizer)
    {
        LinearData data = Balanced(1, inner, outer);
        GlmmFit fit = data.Fit("y ~ 1 + (1 | a/b)", new FitOptions { Reml = true, Optimizer = optimizer });
        double[] y = data.Column(0);
        double Squares(int small, int large) =>
            y.Chunk(large).Sum(block => block.Chunk(small).Sum(part => small * Math.Pow(part.Average() - block.Average(), 2)));
        int[] degrees = [Outer * Inner * (Size - 1), Outer * (Inner - 1), Outer - 1], sizes = [1, Size, Inner * Size, y.Length];
        double[] means = [.. degrees.Select((df, l) => Squares(sizes[l], sizes[l + 1]) / df)];

        Assert.Equal("few-clusters", Assert.Single(fit.Warnings).Code);
        Assert.Equal(y.Average(), fit.Fixed[0].Estimate.Value, 1e-9 * outer);
        Assert.Equal(1, fit.Fixed[0].StandardError.Value / Math.Sqrt(means[2] / y.Length), 1e-4);
        for (int l = 0; l < 3; l++)
        {
            Coefficient got = l == 0 ? fit.Dispersion : fit.Random[l - 1].Sds[0];
            double sd = Math.Sqrt((means[l] - (l == 0 ? 0 : means[l - 1])) / sizes[l]);
            double spread = 2 * means[l] * means[l] / degrees[l] + (l == 0 ? 0 : 2 * means[l - 1] * means[l - 1] / degrees[l - 1]);
            Assert.Equal(1, got.Estimate.Value / sd, 1e-4);
            Assert.Equal(1, got.StandardError.Value / (Math.Sqrt(spread) / sizes[l] / (2 * sd)), 2e-3);
        }
    }

    /// <summary>As the residual vanishes the effects are seen exactly, so 1e-5 and 1e-6 give one covariance.</summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Correlated_slopes_survive_a_residual_of_a_millionth(bool reml)
    {
        GlmmFit Fit(double residual) => Balanced(residual, 1, 2, slopes: 1, slope: 3).Fit(Slopes, new FitOptions { Reml = reml });
        GlmmFit near = Fit(1e-5), nearer = Fit(1e-6);

        Assert.Equal(0.1, nearer.Dispersion.Estimate.Value / near.Dispersion.Estimate.Value, 1e-5);
        AssertSame(near, nearer with { Dispersion = near.Dispersion }, 1e-3);
    }

    [Fact]
    public void A_variance_of_zero_above_a_huge_one_is_on_the_boundary()
    {
        LinearData data = Balanced(1, 1e6, 0);
        double[] means = [.. data.Column(0).Chunk(Inner * Size).Select(block => block.Average())];
        GlmmFit fit = data.Response(row => row[0] - 0.9 * means[(int)row[2]]).Fit("y ~ x + (1 | a/b)");

        Assert.Equal("boundary", fit.Warnings.Single().Code);
        Assert.Equal(0, fit.Random[1].Sds[0].Estimate);
    }

    [Theory]
    [InlineData(1, 1e9, false)]
    [InlineData(1, 1e9, true)]
    [InlineData(1e-9, 0, false)]
    [InlineData(1e-9, 0, true)]
    [InlineData(1e12, 0, true)]
    public void The_units_of_the_response_change_nothing(double scale, double shift, bool robust)
    {
        var options = new FitOptions { Robust = robust, Reml = !robust };
        GlmmFit plain = Data.Fit(Slopes, options), moved = Data.Response(row => shift + scale * row[0]).Fit(Slopes, options);

        AssertSame(plain, moved, 1e-4, scale, shift);
        Assert.Equal(plain.LogLikelihood - (Data.Rows.Length - (robust ? 0 : 2)) * Math.Log(scale), moved.LogLikelihood, 1e-5);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Whole_weights_equal_repeated_rows_and_units(bool reml)
    {
        var copies = new LinearData([.. Data.Rows.SelectMany(row => Enumerable.Range(0, (int)(row[4] * row[5]))
            .Select(double[] (copy) => [.. row[..3], row[3] + Inner * (copy % row[5]), 1, 1]))]);
        var options = new FitOptions { Reml = reml, Robust = false };
        GlmmFit repeated = copies.Fit(Slopes, options);
        GlmmFit weighted = Data.Fit(Slopes, options with { Weights = "w", LevelWeights = new Dictionary<string, string> { ["b"] = "wb" } });

        Assert.Equal(repeated.LogLikelihood, weighted.LogLikelihood, 1e-8);
        AssertSame(repeated, weighted, 1e-4);
    }

    [Fact]
    public void The_robust_error_of_a_balanced_mean_is_that_of_the_cluster_means()
    {
        double[] means = [.. Data.Column(0).Chunk(Inner * Size).Select(block => block.Average())];
        double expected = MathNet.Numerics.Statistics.Statistics.StandardDeviation(means) / Math.Sqrt(Outer);
        Assert.Equal(expected, Data.Fit("y ~ 1 + (1 | a/b)", new FitOptions { Robust = true }).Fixed[0].StandardError.Value, 1e-8);
    }

    [Fact]
    public void Without_random_effects_REML_is_least_squares()
    {
        GlmmFit fit = Data.Fit("y ~ x", new FitOptions { Reml = true });
        (double intercept, double slope) = MathNet.Numerics.Fit.Line(Data.Column(1), Data.Column(0));
        double squares = Data.Rows.Sum(row => Math.Pow(row[0] - intercept - slope * row[1], 2));

        Assert.Equal(slope, fit.Fixed[1].Estimate.Value, 1e-12);
        Assert.Equal(Math.Sqrt(squares / (Data.Rows.Length - 2)), fit.Dispersion.Estimate.Value, 1e-9);
        Assert.StartsWith("Linear model, fitted by REML", fit.Summary(), StringComparison.Ordinal);
    }

    [Fact]
    public void The_emulated_device_gives_the_same_fit() =>
        AssertSame(Data.Fit(Slopes), Data.Fit(Slopes, new FitOptions { Device = "ilgpu-cpu" }), 1e-7);

    [Fact]
    public void One_row_in_each_unit_is_unidentified() =>
        Assert.Contains(new LinearData([.. Data.Rows.Where((_, i) => i % Size == 0)]).Fit("y ~ x + (1 | a/b)").Warnings,
            w => w.Code == "unidentified");

    [Theory]
    [InlineData("y ~ x + I(2 * y + x)", "exactly, so")]
    [InlineData("I(a + 0.1 * x) ~ x + (1 | a)", "exactly within each a")]
    public void An_exact_fit_is_an_error(string formula, string message) =>
        Assert.Contains(message, Assert.Throws<GlmmException>(() => Data.Fit(formula)).Message, StringComparison.Ordinal);

    [Fact]
    public void REML_with_another_family_is_an_error()
    {
        ToolRun run = ToolRun.Of("fit", Repository.Data("melanoma.csv"), "deaths ~ uvb + (1 | nation)", "--family", "poisson", "--reml");
        Assert.Equal(2, run.Exit);
        Assert.Contains("REML is for the gaussian family", run.Error, StringComparison.Ordinal);
    }
}
