using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Inference;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.Support;
using MathNet.Numerics.Distributions;
using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Inference;

public class DetailTests
{
    private static readonly FitOptions All = new() { Details = FitDetails.All };

    [Fact]
    public void Residuals_and_the_dispersion_ratio_match_glm()
    {
        GlmmFit fit = Of("deaths ~ uvb + offset(log(expected))", "melanoma", "poisson", All);
        Near(1851.9448438, fit.Overdispersion.Statistic, 1e-3);
        Near(352, fit.Overdispersion.Df, 1e-9);
        Predictions rows = fit.Predict(Data("melanoma"), new() { Residuals = true });
        Near(3.0113391, rows["pearson"][0], 1e-5);
        Near(2.8377354, rows["deviance"][0], 1e-5);
        Near(79, rows["prediction"][0] + rows["residual"][0], 1e-9);
    }

    [Fact]
    public void A_deviance_is_twice_the_log_density_that_a_perfect_mean_gains()
    {
        void Check(Family family, double y, double mean, double dispersion, Func<double, double> density) =>
            Near(2 * (density(y) - density(mean)), family.Model.Deviance(y, mean, dispersion), 1e-12);
        Check(Family.Binomial(), 0.25, 0.6, 1, p => MathNet.Numerics.Distributions.Binomial.PMFLn(p, 4, 1) / 4);
        Check(Family.Gaussian(), 3, 1, 2, mean => Normal.PDFLn(mean, 2, 3));
        Check(Family.Gamma(), 3, 1, 2, mean => MathNet.Numerics.Distributions.Gamma.PDFLn(2, 2 / mean, 3));
        Check(Family.NegativeBinomial(), 3, 1, 2, mean => MathNet.Numerics.Distributions.NegativeBinomial.PMFLn(2, 2 / (2 + mean), 3));
    }

    [Theory]
    [InlineData("poisson", 0.95, 1.05)]
    [InlineData("negbin", 1.5, 4)]
    public void The_dispersion_ratio_is_near_one_only_for_the_right_family(string truth, double low, double high)
    {
        GlmmFit fit = Glmm.Fit("y ~ x + (1 | g)", SmallClusters(Family.Parse(truth).Model, x => 2 + 0.3 * x), Family.Poisson(), All);
        Assert.InRange(fit.Overdispersion.Ratio, low, high);
    }

    [Theory]
    [InlineData(0, 0.3, 1.7)]
    [InlineData(0.5, 3, 100)]
    public void Binned_residuals_show_a_missing_term_and_nothing_else(double curve, double low, double high)
    {
        GlmmFit fit =
            Glmm.Fit("y ~ x + (1 | g)", SmallClusters(Family.Binomial().Model, x => x + curve * (x * x - 1)), Family.Binomial(), All);
        Assert.Null(fit.Overdispersion);
        Assert.Equal(40, fit.BinnedResiduals.Count);
        Assert.Equal(6000, fit.BinnedResiduals.Sum(bin => bin.Weight));
        Assert.InRange(fit.BinnedResiduals.Average(bin => Math.Pow(bin.Residual / bin.Se, 2)), low, high);
    }

    [Fact]
    public void The_sweep_over_points_equals_separate_fits()
    {
        const string Formula = "severe ~ time + (1 | patient)";
        GlmmFit fit = Of(Formula, "toenail", "binomial", All), laplace = Of(Formula, "toenail", "binomial", new FitOptions { Points = 1 });
        Assert.Equal([1], fit.PointSweep[0].Points);
        Near(laplace.Random[0].Sds[0].Estimate, fit.PointSweep[0].Sds[0][0], 0.01);
        Assert.Equal(fit.Quadrature.Points, fit.PointSweep[^1].Points);
        Near(fit.Fixed[1].Estimate, fit.PointSweep[^1].Fixed[1], 1e-12);
    }

    [Fact]
    public void Details_of_parts_merge_into_those_of_the_whole()
    {
        FitOptions options = new() { Points = 3, Details = FitDetails.All & ~FitDetails.PointSweep };
        GlmmFit fit = Of(Melanoma, "melanoma", "poisson", options);
        using var whole = new TestProblem(Melanoma, Data("melanoma"), fit.Family.Model, options);
        Estimate estimate = new QuadratureFit(whole.Problem, [3, 3], new Iterations(100)).Run(fit.Model.Estimates);
        (string[] header, List<string[]> rows) = Cells("melanoma");
        Details Part(IEnumerable<string[]> cells)
        {
            ModelDesign part = fit.Model.Spec.Apply(TableOf(header, cells), DesignParts.All);
            using Executor executor = CpuBackend.Open(new Workload(part.Rows, part.Spec.Shape, fit.Family.Model), 1, default);
            return Details.Of(
                fit, FitProblem.Of(part.Spec, whole.Problem.Size, whole.Problem.Parameters, options, executor), estimate, part);
        }

        Details[] parts = [.. rows.GroupBy(row => row[0].Length % 3).Select(Part)];
        UnitPosteriors[] effects = UnitPosteriors.Merge([.. parts.Select(part => part.Posteriors)], nested: 2);
        GlmmFit merged = (Details.Merge(parts) with { Posteriors = effects }).AddTo(fit);
        Assert.Null(merged.Fingerprint.Difference(fit.Fingerprint));
        Near(fit.Overdispersion.Ratio, merged.Overdispersion.Ratio, 1e-5);
        Near(fit.BinnedResiduals[3].Residual, merged.BinnedResiduals[3].Residual, 1e-4);
        foreach ((double expected, double found) in fit.Predict(Data("melanoma"))["se"].Zip(merged.Predict(Data("melanoma"))["se"]))
            Near(1, found / expected, 1e-4);
    }

    private static Table SmallClusters(FamilyModel family, Func<double, double> fixedPart)
    {
        var random = new Random(11);
        double[] Draws(int count) => [.. Normal.Samples(random, 0, 1).Take(count)];
        double[] effects = Draws(1500), x = Draws(6000);
        return Table.FromColumns(
            ("y", x.Select((value, i) => family.Draw(random, fixedPart(value) + 0.7 * effects[i / 4], [5], 1)).ToArray()),
            ("x", x),
            ("g", x.Select((_, i) => i / 4).ToArray()));
    }
}
