using GpuGlmm.Estimation;
using GpuGlmm.Inference;
using GpuGlmm.Kernels.Families;
using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Inference;

public class PredictionTests
{
    private static readonly PredictOptions Link = new() { LinkScale = true };

    [Fact]
    public void Gaussian_effects_match_lme4_and_predictions_match_glmmTMB()
    {
        GlmmFit fit = Of(SleepSlopes, "sleepstudy", "gaussian");
        UnitEffects subjects = fit.Effects()[0];
        Assert.Equal((18, "309", "Days"), (subjects.Count, subjects.Labels(1)[0], subjects.Terms[1]));
        foreach ((int term, double mean, double sd) in new[] { (0, -40.04785, 11.87286), (1, -8.644152, 2.271065) })
        {
            Near(mean, subjects.Mean(1, term), 2e-3);
            Near(sd, subjects.Sd(1, term), 1e-3);
        }

        AssertRows(
            fit.Predict(Data("sleepstudy")), 2e-3, (0, 254.22090, 12.945135), (14, 218.64948, 7.940866), (179, 369.52583, 13.812876));
    }

    [Fact]
    public void Nested_Laplace_predictions_match_glmmTMB() => AssertRows(
        Of(Melanoma, "melanoma", "poisson", new FitOptions { Points = 1 }).Predict(Data("melanoma"), Link),
        2e-5, (0, 4.2633772, 0.110320893), (99, 3.5186705, 0.058542443), (353, 3.5131743, 0.094285451));

    [Fact]
    public void Posterior_means_and_SDs_equal_plain_integration()
    {
        GlmmFit fit = Of("severe ~ time + (1 | patient)", "toenail", "binomial", new FitOptions { Points = 101 });
        double[] p = [.. fit.All().Select(c => c.Estimate.Value)];
        UnitEffects patients = fit.Effects()[0];
        foreach (int unit in new[] { 0, 100, 293 })
        {
            List<string[]> rows = Cells("toenail").Rows.FindAll(row => row[0] == patients.Labels(unit)[0]);
            double Moment(int k) => OverNormal(u => Math.Pow(p[2] * u, k)
                * rows.Aggregate(
                1.0, (product, row) => product * Logistic((2 * Number(row[1]) - 1) * (p[0] + p[1] * Number(row[3]) + p[2] * u))));
            double mean = Moment(1) / Moment(0);
            Near(mean, patients.Mean(unit), 1e-4);
            Near(Math.Sqrt(Moment(2) / Moment(0) - mean * mean), patients.Sd(unit), 1e-4);
        }
    }

    [Fact]
    public void Averaged_links_equal_plain_integration()
    {
        foreach (FamilyModel family in FamilyRegistry.All)
        {
            // The inverse link's integral diverges at the edge of its range, so it is tried far from there.
            double centre = family.Link == "inverse" ? 20 : 0;
            foreach (double sd in family is { Response: ResponseKind.Binomial or ResponseKind.Ordered, RangeSign: 0 }
                ? [0, 0.01, 0.3, 1, 2, 8]
                : new[] { 0, 1.5 })
            {
                double At(double eta) => OverNormal(u => family.MeanOf(centre + eta + sd * u), family.RangeSign == 0 ? 0.01 : 1e-3 / 6);
                Average<double> average = family.MeanOver(centre - 0.7, sd * sd);
                (double mean, double slope, double bend) = (average.Mean, average.Slope, average.Curvature);
                Near(At(-0.7), mean, family.Link == "cloglog" ? 3e-6 : 3e-8);
                Near((At(-0.699) - At(-0.701)) / 0.002, slope, 5e-5);
                Near((At(-0.699) + At(-0.701) - 2 * At(-0.7)) / 1e-6, bend, 1e-3);
            }
        }
    }

    [Fact]
    public void A_population_average_integrates_over_all_levels_and_slopes()
    {
        GlmmFit fit = Of("y ~ x + (x | school) + (1 | school:class)", "slopes", "binomial", new FitOptions { Points = 1 });
        double[] p = [.. fit.All().Select(c => c.Estimate.Value)];
        const double X = 1.7;
        double sd = Math.Sqrt(p[2] * p[2] + p[3] * p[3] + 2 * X * p[5] * p[3] * p[4] + X * X * p[4] * p[4]);
        Table row = Table.FromColumns(("x", new[] { X }));
        Near(OverNormal(u => Logistic(p[0] + p[1] * X + sd * u)),
            fit.Predict(row, new() { Kind = PredictionKind.Marginal })["prediction"][0], 1e-7);

        double[][] v = fit.FixedCovariance();
        double se = Math.Sqrt(v[0][0] + 2 * X * v[0][1] + X * X * v[1][1]);
        AssertRows(fit.Predict(row, Link with { Kind = PredictionKind.Fixed }), 1e-9, (0, p[0] + p[1] * X, se));
        AssertRows(fit.Predict(row, Link), 1e-9, (0, p[0] + p[1] * X, Math.Sqrt(se * se + sd * sd)));
    }

    [Fact]
    public void A_population_average_has_the_delta_methods_standard_error()
    {
        // With an intercept alone ψ is (β, ±σ), on the user's scale.
        GlmmFit fit = Of("severe ~ (1 | patient)", "toenail", "binomial", new FitOptions { Points = 15 });
        (double[] x, double[][] v) = (fit.Model.Estimates, fit.Model.Covariance);
        double Rate(int power) => OverNormal(u => Math.Pow(u, power) * Logistic(x[0] + x[1] * u) * Logistic(-x[0] - x[1] * u));
        double se = Math.Sqrt(Rate(0) * Rate(0) * v[0][0] + 2 * Rate(0) * Rate(1) * v[0][1] + Rate(1) * Rate(1) * v[1][1]);
        Near(se, fit.Predict(Data("toenail"), new() { Kind = PredictionKind.Marginal })["se"][0], 1e-6);
    }

    [Fact]
    public void A_population_of_classes_is_averaged_over_them()
    {
        GlmmFit fit = Of(Trials, "betablocker", "binomial", ThreeClasses);
        Table row = Table.FromColumns(("Treatment", new[] { "Control" }));
        Predictions found = fit.Predict(row, new() { Kind = PredictionKind.Marginal });
        double expected = fit.Random[0].Classes.Sum(c =>
            c.Probability.Estimate.Value * Logistic(fit.Fixed[0].Estimate.Value + c.Location[0].Estimate.Value));
        Near(expected, found["prediction"][0], 1e-12);

        var level = new ClassLevel(fit.Model.Spec.Shape.Levels[0], 3);
        double[] Average(double[] x) =>
            [level.Probabilities(x.AsSpan(2)).Zip(level.Locations(x.AsSpan(2)), (p, b) => p * Logistic(x[0] + b[0])).Sum()];
        Near(Math.Sqrt(UserScale.CovarianceOf(Average, fit.Model.Estimates, fit.Model.Covariance)[0][0]), found["se"][0], 1e-7);
    }

    [Fact]
    public void Ordered_probabilities_follow_from_the_reported_coefficients()
    {
        GlmmFit fit = Of("rating ~ temp + scale(judge) + (1 | judge)", "wine", "ordinal");
        Table row = Table.FromColumns(("temp", new[] { "warm" }), ("judge", new double[] { 5 }));
        double eta = fit.Fixed[0].Estimate.Value + fit.Effects()[0].Mean(4);
        Near(eta, fit.Predict(row, Link)["prediction"][0], 1e-9);
        Predictions found = fit.Predict(row);
        Near(Logistic(fit.Thresholds[2].Estimate.Value - eta) - Logistic(fit.Thresholds[1].Estimate.Value - eta), found["prob.3"][0], 1e-9);
        Near(1, Enumerable.Range(1, 5).Sum(category => found[$"prob.{category}"][0]), 1e-12);
    }

    [Fact]
    public void Rows_keep_their_order_with_new_groups_and_missing_values()
    {
        GlmmFit fit = Of("deaths ~ scale(uvb) + (1 | nation/region)", "melanoma", "poisson");
        Predictions all = fit.Predict(Data("melanoma"), Link);
        (string[] header, List<string[]> rows) = Cells("melanoma");
        string[] Changed(int column, string cell) => [.. rows[0].Select((old, j) => j == column ? cell : old)];
        Predictions some =
            fit.Predict(TableOf(header, [rows[200], Changed(5, "NA"), Changed(1, "999"), Changed(0, "Atlantis"), rows[0]]), Link);

        Assert.Equal([0, double.NaN, 1, 2, 0], some["new"]);
        Assert.Equal([all["prediction"][200], double.NaN, all["prediction"][0]],
            [some["prediction"][0], some["prediction"][1], some["prediction"][4]]);
        Near(all["prediction"][0] - fit.Effects()[0].Mean(0), some["prediction"][2], 1e-12);
        Near(some["prediction"][2] - fit.Effects()[1].Mean(0), some["prediction"][3], 1e-12);
        Assert.True(some["se"][4] < some["se"][2] && some["se"][2] < some["se"][3]);
        Assert.Equal(["new-groups", "missing"], some.Warnings.Select(warning => warning.Code));
    }

    [Fact]
    public void An_unseen_factor_level_and_absent_effects_are_errors()
    {
        GlmmFit fit = Of("rating ~ temp + (1 | judge)", "wine", "ordinal", new FitOptions { Details = FitDetails.None });
        Table row = Table.FromColumns(("temp", new[] { "hot" }));
        Assert.Contains("'hot'", Assert.Throws<GlmmException>(() => fit.Predict(row, new() { Kind = PredictionKind.Fixed })).Message);
        Assert.Contains("no unit effects", Assert.Throws<GlmmException>(() => fit.Predict(Data("wine"))).Message);
    }

    private static void AssertRows(Predictions found, double tolerance, params (int Row, double Value, double Se)[] expected)
    {
        foreach ((int row, double value, double se) in expected)
        {
            Near(value, found["prediction"][row], tolerance);
            Near(se, found["se"][row], tolerance);
        }
    }
}
