using GpuGlmm.Design;
using GpuGlmm.Formulas;
using GpuGlmm.Inference;
using GpuGlmm.Tables;
using static GpuGlmm.Tests.Design.Designs;

namespace GpuGlmm.Tests.Design;

/// <summary>What polynomials, splines, cuts and the like need beyond the columns that <see cref="ModelMatrixTests"/> checks.</summary>
public class TermFunctionTests
{
    [Fact]
    public void Quantiles_of_data_in_parts_are_those_of_the_sorted_values()
    {
        var random = new Random(5);
        double[] values = [.. Enumerable.Range(0, 20_001).Select(i => i % 3 == 0 ? i % 7 - 3 : Math.Pow(random.NextDouble() - 0.4, 21))];
        ColumnRequest[] x = [new("x")];
        var parts = new FrameSequence([.. values.Chunk(3000).Append([]).Select(part => Table.FromColumns(("x", part)).Load(x))]);
        var sample = new SampleStatistics(parts, part => new ColumnSource(part).Numbers("x"));
        double[] sorted = [.. values.Order()];

        Assert.Equal(
            Enumerable.Range(0, 33).Select(k => sorted[625 * k]),
            sample.Quantiles([.. Enumerable.Range(0, 33).Select(k => k / 32.0)], sample.Extent()));
    }

    [Fact]
    public void A_column_hides_the_constant_of_its_name()
    {
        var spec = Build("y ~ 0 + I(pi * T) + poly(x, 1, raw = T)", Csv("y,T,x 1,2,1 2,3,5 4,1,2")).Spec;
        var rows = spec.Apply(Csv("T,x,pi 10,1,7")).Rows;

        Assert.Equal(10 * Math.PI, rows.Values[0].Source[0]);
    }

    [Fact]
    public void Rows_are_counted_by_what_left_them_without_a_value()
    {
        var data = Csv("y,x,z,f 1,1,NA,u 2,2,1,u 3,3,2,v 4,9,1,v 5,NA,1,u 6,3,NA,v 7,1,2,u");
        var design = Build("y ~ cut(x, c(0, 2, 4)) + ifelse(f == 'v', z, 0)", data);

        Assert.Equal([new MissingCount("x", 1), new("z", 1), new("cut(x, c(0, 2, 4))", 1)], design.Selection.Missing);
        Assert.Equal([1, 2, 3, 7], design.Rows.Response);
    }

    [Fact]
    public void New_rows_keep_the_breaks_and_level_numbers_of_the_fit()
    {
        var spec = Build("y ~ cut(x, 2) + as.numeric(factor(f))", Csv("y,x,f 1,0,u 2,10,v 4,2,w 3,7,u")).Spec;
        var fresh = spec.Apply(Csv("x,f 6,w 50,w 4,v"));

        Assert.Equal([1, 0], fresh.Rows.Codes[0]);
        Assert.Equal([3, 2], fresh.Rows.Values[0].Source);
        Assert.Contains("factor(f) has the level 'z' in row 1", Refusal(() => spec.Apply(Csv("x,f 1,z"))));
    }

    [Fact]
    public void An_interaction_as_a_grouping_is_its_columns_joined()
    {
        var spec = Build("y ~ (1 | interaction(site, factor(g), drop = TRUE))", Sample).Spec;

        Assert.Equal(["site", "g"], spec.Levels[0].Columns);
        Assert.Equal(0, spec.ResolveLevel("interaction(site, g)"));
    }

    [Fact]
    public void A_term_test_takes_all_the_columns_of_its_term()
    {
        GlmmFit Fit(string right) => Glmm.Fit("y ~ " + right, Sample, Family.Gaussian());
        var (orthogonal, raw) = (Fit("poly(x, 2) + ordered(f)").Terms, Fit("poly(x, 2, raw = TRUE) + f").Terms);

        Assert.Equal([("poly(x, 2)", 2), ("ordered(f)", 2)], orthogonal.Select(test => (test.Term, test.Df)));
        AssertClose(raw.Select(test => test.Statistic.Value), orthogonal.Select(test => test.Statistic.Value), 1e-6);
    }

    [Theory]
    [InlineData("x", "poly(x, 2)", true)]
    [InlineData("poly(x, 2) * g", "g * poly(x, 3)", true)]
    [InlineData("poly(z, 2)", "poly(x, 3)", false)]
    [InlineData("ns(x, 2)", "ns(x, 3)", false)]
    public void A_polynomial_is_nested_in_one_of_a_higher_degree(string small, string large, bool nested)
    {
        GlmmFit Fit(string right) => Glmm.Fit("y ~ " + right, Sample, Family.Gaussian());
        Assert.Equal(nested, new ModelPair(Fit(small), Fit(large)).EvidentlyNested);
    }

    [Fact]
    public void Simulated_data_give_back_their_coefficients()
    {
        const string Model = "y ~ ns(x, 2) * C(factor(f), sum) + cut(z, c(-Inf, 0, Inf)) + poly(w, 2)";
        var truth = new Dictionary<string, double>
        {
            ["ns(x, 2)1"] = 2,
            ["ns(x, 2)2:C(factor(f), sum)1"] = -1,
            ["cut(z, c(-Inf, 0, Inf))(0, Inf]"] = 0.5,
            ["poly(w, 2)2"] = 7,
        };
        var options = new SimulationOptions
        {
            Rows = 400,
            NamedCoefficients = truth,
            Factors = new Dictionary<string, int> { ["f"] = 3 },
            Dispersion = 1e-4,
        };

        GlmmFit fit = Glmm.Fit(Model, new Simulator(Model, Family.Gaussian(), options).ToTable(), Family.Gaussian());

        Assert.All(fit.Fixed, c => Assert.Equal(truth.GetValueOrDefault(c.Name), c.Estimate.Value, 5 * c.StandardError.Value));
        Assert.Contains("aren't known before", Refusal(() => new Simulator("y ~ cut(x, 3)", Family.Gaussian(), new() { Rows = 9 })));
    }

    [Theory]
    [InlineData(PredictionKind.Conditional)]
    [InlineData(PredictionKind.Marginal)]
    public void A_row_with_no_exposure_is_predicted_to_have_no_events(PredictionKind kind)
    {
        var data = Csv("y,t,a", 60, i => $"{(i == 0 ? 0 : i % 4 + 2 * (i % 5))},{(i == 0 ? 0 : 1 + i % 3)},{i % 5}");
        GlmmFit fit = Glmm.Fit("y ~ offset(log(t)) + (1 | a)", data, Family.Poisson(), new() { Details = FitDetails.All });
        Predictions found = fit.Predict(data, new() { Kind = kind, Residuals = true });

        Assert.Equal(59, fit.Observations);
        Assert.Equal([0, 0, 0, 0], [found["prediction"][0], found["se"][0], found["lower"][0], found["upper"][0]]);
    }
}
