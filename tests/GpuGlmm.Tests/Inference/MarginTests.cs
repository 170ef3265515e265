using System.Text.Json.Nodes;
using GpuGlmm.Tests.Support;
using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Inference;

public sealed class MarginTests : IDisposable
{
    private readonly OutputFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void The_margins_of_a_plain_model_match_emmeans()
    {
        GlmmFit fit = Of("use ~ factor(urban) * poly(age, 2) + children", "contraception", "binomial");
        Coefficient[] means = Values(fit.Margins(Data("contraception"), new() { At = [("urban", new[] { 0, 1 })] }));
        Close(FromR("margins"), [.. means.Select(c => c.Estimate), .. means.Select(c => c.StandardError)], 1e-4);
        Coefficient effect = Assert.Single(Values(fit.Margins(Data("contraception"), new() { Effects = ["urban"] })));
        Close(FromR("margins.difference"), [effect.Estimate, effect.StandardError], 1e-4);
        Assert.Equal("urban1", effect.Name);
    }

    /// <summary>The derivative passes through a square, an interaction and the variance of a random slope.</summary>
    [Fact]
    public void Effects_and_their_errors_match_direct_integration()
    {
        GlmmFit fit = Of("use ~ age * urban + I(age^2) + (urban | district)", "contraception", "binomial");
        (string[] header, List<string[]> all) = Cells("contraception");
        List<string[]> rows = [.. all.Where((_, i) => i % 60 == 0)];
        double Mean(double[] p, double age, double urban)
        {
            double eta = p[0] + p[1] * age + p[2] * urban + p[3] * age * age + p[4] * age * urban;
            double sd = Math.Sqrt(p[5] * p[5] + 2 * urban * p[5] * p[6] * p[7] + urban * urban * p[6] * p[6]);
            return OverNormal(u => Logistic(eta + sd * u), 0.25);
        }

        Func<double[], double> Slope(double a, double u) => p => rows.Average(row =>
            (Mean(p, Number(row[2]) + a, Number(row[3]) + u) - Mean(p, Number(row[2]) - a, Number(row[3]) - u)) / (2 * (a + u)));
        Coefficient[] found = Values(fit.Margins(TableOf(header, rows)));
        Assert.Equal(["age", "urban"], found.Select(c => c.Name));
        AssertDelta(fit, Slope(1e-3, 0), found[0]);
        AssertDelta(fit, Slope(0, 1e-4), found[1]);
    }

    [Fact]
    public void An_ordinal_model_has_an_effect_on_each_category()
    {
        GlmmFit fit = Of("rating ~ temp + contact + (1 | judge)", "wine", "ordinal");
        double Probability(double[] p, int c, double eta) =>
            OverNormal(u => (c == 4 ? 1 : Logistic(p[2 + c] - eta - p[6] * u)) - (c == 0 ? 0 : Logistic(p[1 + c] - eta - p[6] * u)));
        Coefficient[] effects = Values(fit.Margins(Data("wine"), new() { Effects = ["temp"], At = [("contact", new[] { "yes" })] }));
        Assert.Equal("tempwarm at contact = yes: P(5)", effects[4].Name);
        Assert.All(effects, (effect, c) => AssertDelta(fit, p => Probability(p, c, p[0] + p[1]) - Probability(p, c, p[1]), effect));
        Assert.All(Values(fit.Margins(Data("wine"), new() { At = [("temp", new[] { "cold" })] })),
            (mean, c) => AssertDelta(fit, p => (Probability(p, c, 0) + Probability(p, c, p[1])) / 2, mean));
    }

    [Fact]
    public void A_model_of_the_first_release_has_the_effects_of_its_predictor_and_its_exposure()
    {
        GlmmFit fit = Fixture("model-v1.json");
        List<string[]> rows = Cells("melanoma").Rows;
        double Rate(double[] p, string[] row) => Math.Exp(p[0] + p[1] * Number(row[5]) + (p[2] * p[2] + p[3] * p[3]) / 2);
        Coefficient[] found = Values(fit.Margins(Data("melanoma"), new() { Effects = ["uvb", "expected"] }));
        AssertDelta(fit, p => rows.Average(row => p[1] * Number(row[4]) * Rate(p, row)), found[0]);
        AssertDelta(fit, p => rows.Average(row => Rate(p, row)), found[1]);
    }

    [Fact]
    public void Weighted_rows_count_as_their_copies_and_the_report_holds_the_same_effects()
    {
        (string[] header, List<string[]> rows) = Cells("wine");
        Table weighted =
            TableOf(header, rows), copied = TableOf(header, rows.SelectMany(row => Enumerable.Repeat(row, (int)Number(row[1]))));
        GlmmFit fit =
            Glmm.Fit("judge ~ temp * contact", weighted, Family.Poisson(), new() { Weights = "rating", Details = FitDetails.All });
        double[] expected = [.. Values(Glmm.Fit(fit.Formula, copied, fit.Family).Margins(copied)).Select(c => c.Estimate.Value)];
        Close(expected, Values(fit.Margins(weighted)).Select(c => c.Estimate), 1e-5);
        Close(expected, Values(fit.PlottedMargins).Select(c => c.Estimate), 1e-5);
    }

    [Fact]
    public void The_tool_prints_and_plots_margins_and_refuses_what_has_none()
    {
        string data = Repository.Data("contraception.csv"), model = folder["model.json"];
        Of("use ~ age * children + cut(urban, 2) + (1 | district)", "contraception", "binomial").Save(model);
        JsonNode json = ToolRun.Of("margins", model, data, "--effect", "children", "--json").Json;
        Assert.Equal(["childrenn1", "childrenn2", "childrenn3+"], json["margins"].AsArray().Select(row => (string)row["name"]));
        ToolRun run =
            ToolRun.Of("margins", model, data, "--at", "age=-5,0,5,children=n0,n1", "--format", "csv", "--report", folder["m.html"]);
        Assert.StartsWith("term,age,children,estimate,std.error", run.Out);
        Assert.Contains("class=\"curve s1\"", File.ReadAllText(folder["m.html"]));
        Assert.All<(string Flag, string Value, string Reason)>(
            [
                ("--effect", "urban", "no derivative"), ("--effect", "agee", "Did you mean 'age'"), ("--at", "children=n9", "no level"),
                ("--at", "age=old", "holds numbers"), ("--at", "age=1,age=2", "twice"), ("--at", "urban=7", "no prediction"),
            ],
            bad => Assert.Contains(bad.Reason, ToolRun.Of("margins", model, data, bad.Flag, bad.Value).Error));
    }

    [Fact]
    public void A_label_may_hold_commas_and_a_rounded_number_has_no_derivative()
    {
        string data = folder["bands.csv"], model = folder["bands.json"];
        File.WriteAllLines(data, ["y,band,x", "1,\"(0,2]\",0", "3,\"(0,2]\",0", "5,\"a,b=c\",0", "9,\"a,b=c\",0", "8,\"a,b=c\",1.5"]);
        Glmm.Fit("y ~ band + floor(x)", Table.Read(data), Family.Gaussian()).Save(model);
        JsonNode json = ToolRun.Of("margins", model, data, "--at", "x=0.5,band=(0,2],\"a,b=c\"", "--json").Json;
        Assert.Equal([2, 7], json["margins"].AsArray().Select(row => Math.Round((double)row["estimate"], 6)));
        Assert.Contains("no derivative", ToolRun.Of("margins", model, data, "--effect", "x").Error);
    }

    [Fact]
    public void Scenarios_follow_a_variable_into_columns_that_another_program_made()
    {
        string data = folder["squares.csv"], model = folder["squares.json"], file = folder["scenarios.json"];
        double[] x = [1, 2, 3, 4, 5, 6];
        File.WriteAllLines(data, ["y,x,square,up,upSquare", .. x.Select(v => $"{v % 4},{v},{v * v},{v + 1},{(v + 1) * (v + 1)}")]);
        GlmmFit fit = Glmm.Fit("y ~ x + square", Table.Read(data), Family.Gaussian());
        fit.Save(model);
        File.WriteAllText(file, """
            { "scenarios": [{ "values": {}, "columns": { "x": "up", "square": "upSquare" } },
                            { "values": { "x": "2", "square": "4" }, "columns": {} }],
              "margins": [{ "at": {}, "scenario": 0, "less": 1, "effect": "x" }] }
            """);
        double expected = x.Average(v => (double)(fit.Fixed[1].Estimate * (v - 1) + fit.Fixed[2].Estimate * ((v + 1) * (v + 1) - 4)));
        Near(expected, (double)ToolRun.Of("margins", model, data, "--scenarios", file, "--json").Json["margins"][0]["estimate"], 1e-9);
        File.WriteAllText(file, """{ "scenarios": [], "margins": [{ "at": {}, "scenario": 0 }] }""");
        Assert.Contains("the scenarios that they refer to", ToolRun.Of("margins", model, data, "--scenarios", file).Error);
    }

    /// <summary>Compares a margin with a function of the reported estimates, and with its standard error by the delta method.</summary>
    internal static void AssertDelta(GlmmFit fit, Func<double[], double> figure, Coefficient found)
    {
        double[] p = [.. GpuGlmm.Inference.Quantity.All(fit).Select(one => one.Coefficient.Estimate.Value)];
        EstimateCovariance v = fit.Covariance();
        double Moved(int i, double step) => figure([.. p.Select((x, k) => k == i ? x + step : x)]);
        double[] g = [.. p.Select((_, i) =>
            1e-3 * Math.Sqrt(v[i, i])).Select((step, i) => (Moved(i, step) - Moved(i, -step)) / (2 * step))];
        double se = Math.Sqrt(g.SelectMany((a, i) => g.Select((b, j) => a * b * v[i, j])).Sum());
        Near(figure(p), found.Estimate, 1e-5 * se);
        Near(se, found.StandardError, 1e-4 * se);
    }

    private static Coefficient[] Values(MarginTable table) => [.. table.Margins.Select(margin => margin.Value)];
}
