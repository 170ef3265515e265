using GpuGlmm.Numerics;
using GpuGlmm.Tests.Families;
using static GpuGlmm.Tests.Inference.DrawTests;
using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Inference;

/// <summary>What follows a fit, for models with extra zeros, a dispersion formula or crossed levels.</summary>
public sealed class OtherModelTests : IDisposable
{
    private const string BothWays = "Reaction ~ (1 | Subject) + (1 | Days)";

    private readonly OutputFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("inflated negbin")]
    [InlineData("hurdle negbin")]
    public void An_effect_passes_through_the_zeros_and_the_dispersion(string name)
    {
        var model = new ZeroModel(name);
        GlmmFit fit = Glmm.Fit("y ~ x + (1 | b)", model.Nested(groups: 60, rows: 12, intercept: 1), model.Family, model.With("~ x", "~ x"));
        double Mean(double[] p, double x) => (1 - Logistic(p[2] + p[3] * x)) * OverNormal(u =>
        {
            (double mean, double size) = (Math.Exp(p[0] + p[1] * x + p[6] * u), Math.Exp(p[4] + p[5] * x));
            return name.StartsWith('h') ? mean / (1 - Math.Pow(1 + mean / size, -size)) : mean;
        });
        double[] values = [-1, 0.5];
        var rows = Table.FromColumns(("x", values), ("b", new[] { 1, 2 }));
        MarginTests.AssertDelta(
            fit, p => values.Average(x => (Mean(p, x + 1e-3) - Mean(p, x - 1e-3)) / 2e-3), fit.Margins(rows).Margins.Single().Value);
        AssertMean(Mean([.. GpuGlmm.Inference.Quantity.All(fit).Select(one => one.Coefficient.Estimate.Value)], 0.5),
            ByRow(fit.DrawResponses(rows, new() { Count = 4000 }))[1]);
        Near(fit.Zero[1].StandardError, fit.Test(["zero_x"]).Estimates[0].StandardError, 1e-7);
        Assert.Contains("dispersion formula", fit.VarianceMeasures().Note);
    }

    /// <summary>The likelihood ratios of whole fits to the same draws give the same count.</summary>
    [Theory]
    [InlineData("Y ~ Days + (1 | Subject)", "Y ~ Days + (1 | Subject)", "~ I(Days == 3)")]
    [InlineData("Y ~ Days + (1 | Subject)", "Y ~ Days + I(Days^2) + (1 | Subject) + (1 | Days)")]
    public void A_bootstrap_test_refits_saved_models_as_they_were_fitted(string small, string large, string dispersion = null)
    {
        (string[] header, List<string[]> rows) = Cells("sleepstudy");
        Table With(Func<int, string> y) => TableOf([.. header, "Y"], rows.Select(string[] (row, i) => [.. row, y(i)]));
        GlmmFit[] Both(Table data) =>
            [Glmm.Fit(small, data, Family.Gaussian()), Glmm.Fit(large, data, Family.Gaussian(), new() { DispersionFormula = dispersion })];
        static double Statistic(GlmmFit[] fits) => fits[1].LogLikelihood - fits[0].LogLikelihood;
        Table observed = With(i => rows[i][Array.IndexOf(header, "Reaction")]);
        GlmmFit[] saved = Array.ConvertAll(Both(observed), fit =>
        {
            fit.Save(folder["model.json"]);
            return Glmm.Load(folder["model.json"]);
        });
        Predictions draws = saved[0].DrawResponses(observed, new() { Count = 11 });
        int larger = draws.ColumnNames.Count(name =>
            Statistic(Both(With(i => FormattableString.Invariant($"{draws[name][i]}")))) > Statistic(saved));
        Assert.InRange(larger, 1, 10);
        Assert.Equal((1 + larger) / 12.0, Glmm.Bootstrap(Glmm.Compare(saved), observed, 11).Models[1].BootstrapPValue);
    }

    [Fact]
    public void Crossed_levels_have_lmerTests_degrees_of_freedom() => Close(
        FromR("crossed.df"),
        Of("age ~ urban + use + (1 | district) + (1 | children)", "contraception", "gaussian", new() { Reml = true, Satterthwaite = true })
            .Fixed.Select(c => c.Df),
        2e-3);

    [Fact]
    public void Crossed_levels_have_their_own_correlations_and_a_joint_posterior()
    {
        GlmmFit fit = Of(BothWays, "sleepstudy", "gaussian");
        (double subjects, double days) = (fit.Variances(0)[0].Estimate.Value, fit.Variances(1)[0].Estimate.Value);
        double residual = Math.Pow(fit.Dispersion.Estimate.Value, 2), total = subjects + days + residual;
        Close([subjects / total, days / total], fit.VarianceMeasures().IntraclassCorrelations.Select(c => c.Estimate), 1e-9);
        var rows = Table.FromColumns(("Subject", new[] { "new", "new", "308" }), ("Days", new[] { 20, 1, 20 }));
        double[][] y = ByRow(fit.DrawResponses(rows, new() { Count = 2000 }));
        AssertCovariance(subjects, y[0], y[1]);
        AssertCovariance(days, y[0], y[2]);

        // Every one of the 18 subjects meets every one of the 10 days once.
        double[][] exact = Cholesky.Of(Dense.Matrix(28, 28, (i, j) =>
            i != j ? (i < 18 != j < 18 ? 1 / residual : 0) : i < 18 ? 10 / residual + 1 / subjects : 18 / residual + 1 / days)).Inverse();
        foreach (Table data in new[] { null, Data("sleepstudy") })
        {
            PlausibleValues values = fit.DrawEffects(data, 1000);
            (double[] subject, double[] day) = ([.. values.Of(0, 0)], [.. values.Of(1, 0)]);
            AssertCovariance(exact[0][0], subject, subject);
            AssertCovariance(exact[0][18], subject, day);
        }
    }
}
