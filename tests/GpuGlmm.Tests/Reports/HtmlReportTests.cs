using GpuGlmm.Reports;
using GpuGlmm.Reports.Html;
using GpuGlmm.Tables;
using GpuGlmm.Tests.Inference;
using static GpuGlmm.Tests.Inference.Fits;

namespace GpuGlmm.Tests.Reports;

public sealed class HtmlReportTests
{
    private static readonly string[] Elements =
        ("body header main footer nav section h1 h2 h3 small p a strong dl dt dd div span wbr figure figcaption details summary "
        + "table thead tbody tr th td svg title line circle polyline text").Split(' ');

    public static TheoryData<string> Cases => [.. ReportCases.Names];

    [Theory, MemberData(nameof(Cases))]
    public void Every_kind_of_fit_shows_its_estimates_and_warnings_and_refers_to_nothing_outside(string name)
    {
        GlmmFit fit = ReportCases.Fit(name);
        var page = new ReportPage(fit);
        foreach (Coefficient c in fit.All())
            Assert.Contains(page.Rows, row => row.AsSpan().IndexOf(SummaryReport.Cells(c)) > 0);
        Assert.All(fit.Warnings, warning =>
            Assert.Contains(SafeText.Terminal(OptionName.ForTool(warning.Message)), page.Body.Element("header").Value));
        Assert.All(page.Plots, plot => Assert.NotEmpty(plot.Ancestors("figure").Single().Element("figcaption").Value));
        Assert.All(page.Body.DescendantsAndSelf(), element => Assert.Contains(element.Name.LocalName, Elements));
        Assert.All(page.Body.Descendants("a"), link =>
            Assert.Single(page.Body.Descendants("section"), part => "#" + part.Attribute("id").Value == link.Attribute("href").Value));
        Assert.DoesNotMatch(@"NaN|Infinity|://|url\(|@import|<script|<link|[^\n -~]", page.Html);
    }

    [Fact]
    public void The_plots_read_back_as_the_numbers_of_the_fit()
    {
        GlmmFit fit = ReportCases.Fit("nested");
        var page = new ReportPage(fit);
        const string Forest = "Forest plot of the fixed effects", Communities = "Caterpillar plot: Intercept by community";
        Same(fit.Fixed.Skip(1).Select(c => c.Estimate.Value), page.Read(Forest, "circle", "cx", logs: true));
        Same(fit.Fixed.Skip(1).Select(c => c.Lower.Value), page.Read(Forest, "interval", "x1", logs: true));
        Same(fit.Fixed.Skip(1).Select(c => c.Upper.Value), page.Read(Forest, "interval", "x2", logs: true));

        double[] variances = [.. fit.Random.Reverse().Select(level => Math.Pow(level.Sds[0].Estimate.Value, 2)), Math.PI * Math.PI / 3];
        Same(variances.Select(v => 100 * v / variances.Sum()), page.Read("Shares of the variance", "bar", "x2"));

        UnitEffects units = fit.Effects()[1];
        int[] order = [.. Enumerable.Range(0, units.Count).OrderBy(unit => units.Mean(unit))];
        Same(order.Select(unit => units.Mean(unit)), page.Read(Communities, "circle", "cy"));
        Same(order.Select(unit => units.Mean(unit) + 1.96 * units.Sd(unit)), page.Read(Communities, "leg", "y2"));
        Assert.StartsWith(units.Labels(order[0])[0] + ":", page.Plot(Communities).Element("circle").Value);

        Same(fit.BinnedResiduals.Select(bin => bin.Eta), page.Read("Binned residuals", "circle", "cx"));
        Same(fit.BinnedResiduals.Select(bin => bin.Residual), page.Read("Binned residuals", "circle", "cy"));
        Same(fit.Trace.Select(step => step.Objective), page.Read("Convergence trace", "circle", "cy"));
        Same(fit.PointSweep.Select(rule => rule.Fixed[1]), page.Read("kid2p against the number of points", "circle", "cy"));
        Same(fit.PointSweep.Select(rule => rule.Sds[0][0]),
            page.Read("community:mother: SD (Intercept) against the number of points", "circle", "cy"));
    }

    [Fact]
    public void In_a_balanced_linear_model_the_QQ_plot_shows_the_standardised_group_means()
    {
        double[] means = [.. Cells("sleepstudy").Rows.GroupBy(row => row[2], row => Number(row[0])).Select(rows => rows.Average()).Order()];
        double centre = means.Average(), sd = Math.Sqrt(means.Average(mean => Math.Pow(mean - centre, 2)));
        var page = new ReportPage(Of("Reaction ~ 1 + (1 | Subject)", "sleepstudy", "gaussian"));
        Same(means.Select(mean => (mean - centre) / sd), page.Read("Normal Q-Q plot: Intercept by Subject", "circle", "cy"));

        // R's qnorm(ppoints(18))[1]
        Near(-1.9145, page.Read("Normal Q-Q plot: Intercept by Subject", "circle", "cx")[0], 2e-3);
    }

    [Theory]
    [InlineData("slopes", "Normal Q-Q plot: Effect of Days by Subject", "exact without quadrature")]
    [InlineData("ordinal", "Caterpillar plot: Intercept by judge", "favour higher categories")]
    [InlineData("classes", "Latent classes: Intercept by Center", "Starts that reached")]
    [InlineData("plain", "Binned residuals", "was dropped")]
    [InlineData("boundary", "Shares of the variance", "SD is estimated as zero")]
    [InlineData("prior", "Caterpillar plot: Intercept by Batch", "Implied marginal SDs")]
    [InlineData("unfinished", "Convergence trace", "do not rely on these figures")]
    [InlineData("factor", "The coefficients of factor(district)", "All 59 coefficients")]
    [InlineData("bare", "Convergence trace", "FitDetails.Effects")]
    [InlineData("bare", "Shares of the variance", "FitDetails.Residuals")]
    [InlineData("bare", "Forest plot of the fixed effects", "FitDetails.PointSweep")]
    public void Each_kind_of_fit_has_its_own_plots_and_says_what_is_absent(string name, string plot, string words)
    {
        var page = new ReportPage(ReportCases.Fit(name));
        Assert.Contains(plot, page.Titles);
        Assert.Contains(words, page.Body.Value);
    }

    [Fact]
    public void A_predictor_in_huge_units_is_drawn_on_the_scale_of_the_link()
    {
        GlmmFit fit = Of("use ~ I(age * 1e18)", "contraception", "binomial");
        double drawn = new ReportPage(fit).Read("Forest plot of the fixed effects", "circle", "cx").Single();
        Near(1, drawn / fit.Fixed[1].Estimate, 0.01);
    }

    [Fact]
    public void Labels_from_the_data_stay_text()
    {
        var page = new ReportPage(ReportCases.Fit("hostile"));
        Assert.Contains(page.Rows, row => row[0].Contains(SafeText.Terminal(ReportCases.Hostile), StringComparison.Ordinal));
        Assert.Contains(page.Titles, title => title.StartsWith("Caterpillar", StringComparison.Ordinal) && title.Contains("<i>"));
        Assert.DoesNotContain("<img", page.Html);
    }

    [Fact]
    public void The_page_stays_small_with_very_many_groups_and_keeps_their_extremes()
    {
        const int Groups = 100_000;
        var random = new Random(5);
        double[] effects = [.. Enumerable.Range(0, Groups).Select(g => g == 777 ? 9 : 2 * random.NextDouble())];
        int[] groups = [.. Enumerable.Range(0, 2 * Groups).Select(i => i / 2)];
        Table data = Table.FromColumns(("g", groups), ("y", Array.ConvertAll(groups, g => effects[g] + random.NextDouble())));
        GlmmFit fit = Glmm.Fit("y ~ 1 + (1 | g)", data, Family.Gaussian());
        var page = new ReportPage(fit);
        Assert.InRange(page.Html.Length, 0, 100_000);
        Assert.Contains("of 100,000: the 10 lowest, the 10 highest", page.Body.Value);

        const string Title = "Caterpillar plot: Intercept by g";
        UnitEffects units = fit.Effects()[0];
        double[] means = [.. Enumerable.Range(0, Groups).Select(unit => units.Mean(unit)).Order()];
        double[] drawn = page.Read(Title, "circle", "cy");
        Same([.. means[..10], .. means[^10..]], [.. drawn[..10], .. drawn[^10..]]);
        Near(means[Groups / 2], drawn[drawn.Length / 2], 0.02);
        Assert.Equal("777", page.Plot("Normal Q-Q plot: Intercept by g").Elements("circle").Last().Value);
    }

    [Fact]
    public void A_bin_of_rare_events_that_holds_none_has_the_binomial_standard_error()
    {
        int[] rows = [.. Enumerable.Range(0, 1600)];
        Table data = Table.FromColumns(("x", rows), ("y", Array.ConvertAll(rows, i => i > 600 && i % 200 == 0 ? 1 : 0)));
        GlmmFit fit = Glmm.Fit("y ~ x", data, Family.Binomial(), new FitOptions { Details = FitDetails.Residuals });
        (double weight, _, double residual, double se) = fit.BinnedResiduals[0];
        Near(Math.Sqrt(-residual * (1 + residual) / weight), se, 1e-6);
    }

    [Theory]
    [InlineData(0, 1, "0 0.2 0.4 0.6 0.8 1.0")]
    [InlineData(-612345.7, -612343.2, "−612,345.5 −612,345.0 −612,344.5 −612,344.0 −612,343.5")]
    [InlineData(0, 4e-9, "0 1e−9 2e−9 3e−9 4e−9")]
    [InlineData(0, 0, "−1.0 −0.5 0 0.5 1.0")]
    [InlineData(-1e308, 5e-324, "−1.0 −0.5 0 0.5 1.0")]
    public void Ticks_are_round(double low, double high, string labels) =>
        Assert.Equal(labels, string.Join(' ', Axis.Linear("", [low, high, double.NaN]).Ticks.Select(tick => tick.Label)));

    /// <summary>Equal to a thousandth of their range, which is below a pixel.</summary>
    private static void Same(IEnumerable<double> expected, double[] drawn)
    {
        Assert.Equal(expected.Count(), drawn.Length);
        Assert.All(expected.Zip(drawn), pair => Near(pair.First, pair.Second, 1e-3 * (expected.Max() - expected.Min())));
    }
}
