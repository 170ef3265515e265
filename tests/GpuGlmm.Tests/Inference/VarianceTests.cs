using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Inference;

public class VarianceTests
{
    [Theory]
    [InlineData("model-v1.json")]
    [InlineData("model-v1-classes.json")]
    [InlineData("model-v1-ordinal.json")]
    [InlineData("model-v1-reml-prior.json")]
    public void The_covariance_of_a_saved_model_gives_back_its_standard_errors(string name)
    {
        GlmmFit fit = Fixture(name);
        Coefficient[] all = [.. GpuGlmm.Inference.Quantity.All(fit).Select(one => one.Coefficient)];
        EstimateCovariance covariance = fit.Covariance();
        Assert.Equal(fit.Fixed.Select(c => c.Name), covariance.Names.Take(fit.Fixed.Count));
        Assert.Equal(all.Length, covariance.Names.Distinct().Count());
        Assert.All(all, (c, i) => Assert.Equal(c.StandardError ?? double.NaN, Math.Sqrt(covariance[i, i]), 1e-5 * (c.StandardError ?? 0)));
    }

    /// <summary>
    /// In a balanced design the slope's variance is that of the units' own slopes, less a multiple of the residual variance.
    /// </summary>
    [Fact]
    public void A_variance_has_the_standard_error_of_its_mean_squares()
    {
        GlmmFit fit = Of(SleepSlopes, "sleepstudy", "gaussian");
        double residual = Math.Pow(fit.Dispersion.Estimate.Value, 2), residualError = 2 * residual * residual / (18 * 8);
        double[][] inverse = [[285 / 825.0, -45 / 825.0], [-45 / 825.0, 10 / 825.0]];
        Coefficient[] found = [.. fit.Variances(0), .. fit.Covariances(0)];
        double Own(int i, int j) => found[i == j ? i : 2].Estimate.Value + residual * inverse[i][j];
        double Error(int i, int j) =>
            Math.Sqrt((Own(i, i) * Own(j, j) + Own(i, j) * Own(i, j)) / 18 + inverse[i][j] * inverse[i][j] * residualError);
        Close([Error(0, 0), Error(1, 1), Error(0, 1)], found.Select(c => c.StandardError), 1e-3);
    }

    [Fact]
    public void The_intraclass_correlation_and_R2_match_the_performance_package()
    {
        VarianceMeasures found = Of(SleepSlopes, "sleepstudy", "gaussian").VarianceMeasures();
        double[] parts = FromR("variances");
        Close(FromR("icc"), [found.IntraclassCorrelations[0].Estimate], 1e-5);
        Close([parts[0] / parts.Sum(), (parts[0] + parts[1]) / parts.Sum()], [found.MarginalR2, found.ConditionalR2], 1e-5);
        Assert.Empty(found.MedianRatios);
    }

    [Fact]
    public void A_logit_model_of_three_levels_follows_the_definitions()
    {
        GlmmFit fit = Of("cbind(yes, 7 - yes) ~ religion * catholic + (1 | district/person)", "abortion", "binomial");
        (double inner, double outer) = (fit.Random[0].Sds[0].Estimate.Value, fit.Random[1].Sds[0].Estimate.Value);
        double total = inner * inner + outer * outer + Math.PI * Math.PI / 3, icc = outer * outer / total;
        VarianceMeasures found = fit.VarianceMeasures();
        Close([(inner * inner + outer * outer) / total, icc], found.IntraclassCorrelations.Select(c => c.Estimate), 1e-9);
        Near(Math.Exp(Math.Sqrt(2) * 0.67448975 * inner), found.MedianRatios[0].Estimate, 1e-7);

        (EstimateCovariance v, int i) = (fit.Covariance(), fit.Fixed.Count);
        (double a, double b) = (-2 * inner * icc / total, 2 * outer * (1 - icc) / total);
        double se = Math.Sqrt(a * a * v[i, i] + 2 * a * b * v[i, i + 1] + b * b * v[i + 1, i + 1]);
        Near(Logistic(Math.Log(icc / (1 - icc)) + 1.959964 * se / (icc * (1 - icc))), found.IntraclassCorrelations[1].Upper, 1e-6);

        IReadOnlyList<double> eta = fit.Predict(Data("abortion"), new() { Kind = PredictionKind.Fixed, LinkScale = true })["prediction"];
        double spread = eta.Average(x => x * x) - Math.Pow(eta.Average(), 2);
        Near(spread / (spread + total), found.MarginalR2, 1e-9);
    }

    [Fact]
    public void A_model_of_the_first_release_gives_what_it_can_and_names_what_it_lacks()
    {
        GlmmFit fit = Fixture("model-v1-ordinal.json");
        VarianceMeasures found = fit.VarianceMeasures();
        Near(fit.Random[0].VarianceShare, found.IntraclassCorrelations[0].Estimate, 1e-9);
        Assert.Null(found.MarginalR2);
        Assert.Contains("Refit", found.Note);
        Assert.Contains("Refit", Fixture("model-v1.json").VarianceMeasures().Note);
    }
}
