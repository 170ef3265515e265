using GpuGlmm.Inference;
using GpuGlmm.Tests.Support;
using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Inference;

public sealed class DrawTests : IDisposable
{
    private const int Many = 4000;

    private static readonly PredictOptions Typical = new() { Kind = PredictionKind.Fixed };

    private readonly OutputFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void New_responses_have_the_models_means_and_covariances()
    {
        GlmmFit fit = Of(SleepSlopes, "sleepstudy", "gaussian");
        var rows = Table.FromColumns(("Days", new[] { 0, 9, 9 }), ("Subject", new[] { "308", "308", "new" }));
        double[][] y = ByRow(fit.DrawResponses(rows, new() { Count = Many }));
        double residual = Math.Pow(fit.Dispersion.Estimate.Value, 2);
        AssertMean(fit.Fixed[0].Estimate + 9 * fit.Fixed[1].Estimate, y[1]);
        AssertCovariance(fit.Variances(0)[0].Estimate + residual, y[0], y[0]);
        AssertCovariance(fit.Variances(0)[0].Estimate + 9 * fit.Covariances(0)[0].Estimate, y[0], y[1]);
        AssertCovariance(0, y[1], y[2]);

        y = ByRow(fit.DrawResponses(rows, new() { Count = Many, Conditional = true }));
        AssertMean(fit.Predict(rows)["prediction"][1], y[1]);
        AssertCovariance(residual, y[1], y[1]);
        AssertCovariance(Math.Pow(fit.Predict(rows)["se"][2], 2) - Math.Pow(fit.Predict(rows, Typical)["se"][2], 2) + residual, y[2], y[2]);
    }

    [Theory]
    [InlineData("model-v1-classes.json", "betablocker", "prediction")]
    [InlineData("model-v1.json", "melanoma", "prediction")]
    [InlineData("model-v1-ordinal.json", "wine", "prob.2")]
    public void New_responses_average_to_the_marginal_prediction(string model, string data, string column)
    {
        (GlmmFit fit, (string[] header, List<string[]> cells)) = (Fixture(model), Cells(data));
        Table row = TableOf(header, cells[2..3]);
        double trials = Array.IndexOf(header, "Total") is >= 0 and int total ? Number(cells[2][total]) : 1;
        double[] y = ByRow(fit.DrawResponses(row, new() { Count = Many }))[0];
        AssertMean(fit.Predict(row, new() { Kind = PredictionKind.Marginal })[column][0],
            Array.ConvertAll(y, value => column == "prediction" ? value / trials : value == 1 ? 1 : 0));
    }

    [Fact]
    public void The_tool_writes_labels_and_leaves_incomplete_rows_missing()
    {
        Of("temp ~ contact + (1 | judge)", "wine", "binomial").Save(folder["model.json"]);
        File.WriteAllText(folder["new.csv"], "judge,contact\n1,yes\nNA,no\n");
        string[] command =
            ["draw", folder["model.json"], folder["new.csv"], "--draws", "2", "--keep", "contact", "--output", folder["y.csv"]];
        Assert.Contains("missing in 1 of the rows", ToolRun.Of(command).Error);
        string first = File.ReadAllText(folder["y.csv"]);
        Assert.Matches("^contact,sim_1,sim_2\nyes(,cold|,warm){2}\nno,(NA)?,(NA)?\n$", first);
        Assert.Equal((0, first), (ToolRun.Of(command).Exit, File.ReadAllText(folder["y.csv"])));
    }

    /// <summary>A patient who never has the outcome has a posterior with a long lower tail, which no normal distribution has.</summary>
    [Fact]
    public void Plausible_values_follow_a_skewed_posterior()
    {
        (string[] header, List<string[]> cells) = Cells("toenail");
        Table data = TableOf(header, cells);
        GlmmFit fit = Glmm.Fit("severe ~ (1 | patient)", data, Family.Binomial());
        HashSet<string> never = [.. cells.GroupBy(row => row[0]).Where(own => own.Count(row => row[1] == "0") == 7).Select(own => own.Key)];
        PlausibleValues values = fit.DrawEffects(data, 60);
        UnitEffects units = fit.Effects()[0];
        double[] draws =
            [.. Enumerable.Range(0, units.Count).Where(u => never.Contains(units.Labels(u)[0])).SelectMany(u => values.Of(0, u))];
        (double intercept, double sd) = (fit.Fixed[0].Estimate.Value, fit.Random[0].Sds[0].Estimate.Value);
        double Mass(double u) => Math.Pow(Logistic(-intercept - sd * u), 7);
        foreach (double cut in new[] { -6.0, -1, 2 })
        {
            AssertMean(OverNormal(u => sd * u > cut ? Mass(u) : 0, 1e-3) / OverNormal(Mass, 1e-3),
                Array.ConvertAll(draws, b => b > cut ? 1.0 : 0));
        }

        Assert.Empty(values.Warnings);
        Assert.Equal("approximate", fit.DrawEffects(null, 1).Warnings.Single().Code);
        Assert.Contains("not the data", Refusal(() => fit.DrawEffects(TableOf(header, cells[1..]))));
    }

    /// <summary>A Gaussian unit and its parent are drawn together, so their sum varies as the closed form says.</summary>
    [Fact]
    public void Plausible_values_keep_the_correlation_of_the_levels()
    {
        (string[] header, List<string[]> cells) = Cells("melanoma");
        cells = [.. cells.Where(row => Number(row[1]) < 25)];
        GlmmFit fit = Glmm.Fit("uvb ~ (1 | nation/region)", TableOf(header, cells), Family.Gaussian());
        PlausibleValues values = fit.DrawEffects(null, Many);
        double Precision(int level) => 1 / fit.Variances(level)[0].Estimate.Value;
        double residual = Math.Pow(fit.Dispersion.Estimate.Value, 2);
        double[] own = [.. cells.Where(row => row[0] == "Belgium").GroupBy(row => row[1]).Select(region => region.Count() / residual)];
        double inner = Precision(0), outer = 1 / (Precision(1) + own.Sum(w => w * inner / (w + inner)));
        Assert.Equal(["Belgium", "1"], fit.Effects()[0].Labels(0));
        (double[] region, double[] nation) = ([.. values.Of(0, 0)], [.. values.Of(1, 0)]);
        AssertMean(fit.Effects()[0].Mean(0), region);
        AssertCovariance(outer, nation, nation);
        AssertCovariance(-outer * own[0] / (own[0] + inner), region, nation);
    }

    [Theory]
    [InlineData("poisson", "poisson", 0, 0)]
    [InlineData("negbin", "negbin", 0, 0)]
    [InlineData("gamma", "gamma", 0, 0)]
    [InlineData("binomial", "binomial", 0, 0)]
    [InlineData("negbin", "poisson", 1, 1)]
    public void Quantile_residuals_are_normal_only_under_the_right_family(string truth, string fitted, int spread, int zeros)
    {
        string formula = (truth == "binomial" ? "cbind(y, 6 - y)" : "y") + " ~ x + (1 | g)";
        Assert.Equal(0, ToolRun.Of(
            "simulate", formula, "--family", truth, "--units", "g=1000", "--rows", "4", "--sd", "g=1.5", "--coef", "-0.5,0.5",
            "--output", folder["y.csv"]).Exit);
        QuantileResiduals found =
            Glmm.Fit(formula, Table.Read(folder["y.csv"]), Family.Parse(fitted),
                new() { Details = FitDetails.Residuals }).QuantileResiduals;
        static int Sign(ExpectedTotal total) => total?.PValue < 0.01 ? Math.Sign(total.Ratio - 1) : 0;
        Assert.Equal((spread, zeros), (Sign(found.Squares), Sign(found.Zeros)));
        double distance = found.Histogram.Select((_, bin) => Math.Abs(found.Histogram[..(bin + 1)].Sum() / 4000
            - MathNet.Numerics.Distributions.Normal.CDF(0, 1, QuantileResiduals.Edge(bin)))).Max();
        Assert.Equal(spread == 0, distance < 1.63 / Math.Sqrt(4000));
    }

    internal static double[][] ByRow(Predictions draws)
    {
        IReadOnlyList<double>[] columns = [.. draws.ColumnNames.Select(name => draws[name])];
        return [.. columns[0].Select((_, row) => Array.ConvertAll(columns, column => column[row]))];
    }

    /// <summary>Within four standard errors of the simulation.</summary>
    internal static void AssertMean(double? expected, double[] draws)
    {
        double mean = draws.Average();
        Near(expected, mean, 4 * Math.Sqrt(draws.Average(x => (x - mean) * (x - mean)) / draws.Length));
    }

    internal static void AssertCovariance(double? expected, double[] x, double[] y)
    {
        (double a, double b) = (x.Average(), y.Average());
        AssertMean(expected, [.. x.Zip(y, (u, v) => (u - a) * (v - b))]);
    }
}
