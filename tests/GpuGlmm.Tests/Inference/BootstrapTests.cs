using MathNet.Numerics.Distributions;
using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Inference;

public class BootstrapTests
{
    private const string Intercepts = "Reaction ~ Days + (1 | Subject)";

    /// <summary>With 3 replicates and a coverage of a half, the limits are the extremes of whole fits to the same draws.</summary>
    [Theory]
    [InlineData("cbind(Y, Total - Y) ~ Treatment + (1 | Center)", "Deaths", "betablocker", "binomial")]
    [InlineData("Y ~ uvb + offset(log(expected)) + (1 | nation/region)", "deaths", "melanoma", "negbin")]
    [InlineData("Y ~ temp + (1 | judge)", "rating", "wine", "ordinal")]
    public void Warm_starts_reach_the_maxima_of_whole_fits(string formula, string response, string data, string family)
    {
        FitOptions options = new() { ConfidenceLevel = 0.5, Points = 7, Seed = 4 };
        GlmmFit fit =
            Of(formula.Replace("Y", response), data, family, options with { Intervals = IntervalMethod.Bootstrap, Replicates = 3 });
        Predictions draws = fit.DrawResponses(Data(data), new() { Count = 3, Seed = 4 });
        (string[] header, List<string[]> rows) = Cells(data);
        Coefficient[][] whole = [.. draws.ColumnNames.Select(name => Glmm.Fit(formula,
            TableOf([.. header, "Y"], rows.Select(string[] (row, i) => [.. row, $"{draws[name][i]}"])), fit.Family, options).All())];
        Assert.All(fit.All(), (c, i) =>
        {
            Near(whole.Min(one => one[i].Estimate), c.Lower, 0.03 * c.StandardError.Value);
            Near(whole.Max(one => one[i].Estimate), c.Upper, 0.03 * c.StandardError.Value);
        });
    }

    /// <summary>In a balanced design the slope's estimate is normal, and the residual variance's is chi-squared with 161 df.</summary>
    [Fact]
    public void The_percentiles_are_those_of_the_exact_distributions_on_any_threads()
    {
        FitOptions options = new() { Reml = true, ConfidenceLevel = 0.8, Intervals = IntervalMethod.Bootstrap, Replicates = 400 };
        GlmmFit fit = Of(Intercepts, "sleepstudy", "gaussian", options);
        (Coefficient slope, Coefficient sigma) = (fit.Fixed[1], fit.Dispersion);
        double error = 3.5 * Math.Sqrt(0.1 * 0.9 / 400);
        Near(0.1, Normal.CDF(slope.Estimate.Value, slope.StandardError.Value, slope.Lower.Value), error);
        Near(0.9, ChiSquared.CDF(161, 161 * Math.Pow((sigma.Upper / sigma.Estimate).Value, 2)), error);
        Assert.Equal((400, 0), (fit.BootstrapReplicates, fit.Warnings.Count));

        string Few(int threads) => Of(Intercepts, "sleepstudy", "gaussian", options with { Replicates = 9, Threads = threads }).ToCsv();
        Assert.Equal(Few(1), Few(3));
    }

    /// <summary>In a balanced one-way design the likelihood ratio rises with F, so the F test is the exact one.</summary>
    [Fact]
    public void A_bootstrap_test_of_a_variance_agrees_with_the_F_test()
    {
        double[] y = [.. Enumerable.Range(0, 24).Select(i => i * 7 % 11 + i / 6 * 1.5)];
        var data = Table.FromColumns(("y", y), ("g", Enumerable.Range(0, 24).Select(i => i / 6).ToArray()));
        double between = y.Chunk(6).Sum(unit => 6 * Math.Pow(unit.Average() - y.Average(), 2));
        double within =
            y.Sum(x => Math.Pow(x - y.Average(), 2)) - between, exact = 1 - FisherSnedecor.CDF(3, 20, between / 3 / (within / 20));
        Comparison fits = Glmm.Compare([Glmm.Fit("y ~ 1", data, Family.Gaussian()), Glmm.Fit("y ~ (1 | g)", data, Family.Gaussian())]);
        Assert.InRange(exact, 0.03, 0.3);
        Near(exact, Glmm.Bootstrap(fits, data, 600).Models[1].BootstrapPValue, 3.5 * Math.Sqrt(exact * (1 - exact) / 600));

        var other = Table.FromColumns(("y", y[..^1].Append(0).ToArray()), ("g", new int[24]));
        Assert.Contains("not the data", Refusal(() => Glmm.Bootstrap(fits, other, 9)));
    }

    [Fact]
    public void The_number_of_classes_gets_a_bootstrap_test()
    {
        GlmmFit Fit(int classes) =>
            Of(Trials, "betablocker", "binomial", new() { Classes = new Dictionary<string, ClassCount> { ["Center"] = classes } });
        Assert.Equal(0.25, Glmm.Bootstrap(Glmm.Compare([Fit(1), Fit(2)]), Data("betablocker"), 3).Models[1].BootstrapPValue);
    }

    [Fact]
    public void What_cannot_be_drawn_is_refused()
    {
        FitOptions options = new() { Intervals = IntervalMethod.Bootstrap };
        Assert.Contains("Repeat the rows", Refusal(() => Of(Intercepts, "sleepstudy", "gaussian", options with { Weights = "Days" })));
        Assert.Contains("robust", Refusal(() => Of(Intercepts, "sleepstudy", "gaussian", options with { Robust = true })));
        Assert.Contains("replicates", Refusal(() => Of(Intercepts, "sleepstudy", "gaussian", options with { Replicates = 0 })));
    }
}
