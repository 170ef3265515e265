namespace GpuGlmm.Tests.Families;

public class TwoModeTests
{
    private static readonly FitOptions Inflated = new() { ZeroInflation = "~ 1", Threads = 1 };

    [Theory]
    [InlineData("inflated poisson", 3, 2.5, 2.5, 0.1)]
    [InlineData("inflated poisson", 4, 0, 3, 0.3)]
    [InlineData("inflated negbin", 5, 2, 2, 0.25)]
    [InlineData("inflated binomial", 4, 0, 3, 0.2)]
    [InlineData("plain beta", 3, 0, 1.5, 0)]
    public void With_large_SDs_the_stated_error_covers_the_true_one(string name, int rows, double intercept, double sd, double zero)
    {
        var model = new ZeroModel(name);
        Table table = model.Nested(40, rows, sd, intercept, zero);
        foreach (int? points in new int?[] { null, 1, 5 })
        {
            GlmmFit fit = Glmm.Fit($"{model.Response} ~ x + (1 | b)", table, model.Family, model.With("~ 1") with { Points = points });
            double error = Math.Abs(fit.LogLikelihood - model.Exact(fit));
            Assert.True(error <= 1.5 * fit.Quadrature.Error + 1e-3, $"{error}\n{fit.Summary()}");
            Assert.True(points is not null || (fit.Converged && fit.Warnings.Count == 0 && error < 0.05), fit.Summary());
        }
    }

    /// <summary>
    /// One unit has nothing but zeros where the others' means are near 20. Its posterior has a mode at an ordinary effect, where all its
    /// zeros are structural, and another some ten SDs lower. The first holds the mass with few rows, and the second with many.
    /// </summary>
    [Theory]
    [InlineData(40)]
    [InlineData(50)]
    [InlineData(150)]
    [InlineData(150, "(1 | g/c)")]
    [InlineData(150, "(1 | g) + (1 | wave)")]
    public void A_far_mode_is_found(int zeros, string groups = "(1 | g)")
    {
        // The rows are of three kinds of unit, a thousand of each, and that one.
        double[][] counts = [[0, 9, 11, 10], [0, 19, 21, 20], [0, 42, 38, 40], new double[zeros]];
        var rows = counts.SelectMany((unit, g) => unit.Select((y, i) => (Y: y, G: g, Child: g < 3 ? i : i / 5))).ToArray();
        var many = rows.SelectMany(row => Enumerable.Range(0, row.G < 3 ? 1000 : 1).Select(copy => (row.Y, G: 4 * copy + row.G, row.Child)))
            .ToArray();
        var table = Table.FromColumns(
            ("y", many.Select(row => row.Y).ToArray()), ("g", many.Select(row => row.G).ToArray()),
            ("c", many.Select(row => row.Child).ToArray()), ("wave", many.Select(row => (row.G / 4 + row.Child) % 4).ToArray()));
        GlmmFit fit = Glmm.Fit($"y ~ {groups}", table, Family.Poisson(), Inflated);

        // The counts vary less than Poisson counts within g, so a further level has no variance, and the integral is the same.
        var model = new ZeroModel("inflated poisson");
        double eta = fit.Fixed[0].Estimate.Value, sd = fit.Random.Single(level => level.Group == "g").Sds[0].Estimate.Value;
        double zero = 1 / (1 + Math.Exp(-fit.Zero[0].Estimate.Value)), exact = 0;
        for (int g = 0; g < counts.Length; g++)
        {
            Func<double, double>[] terms = [.. counts[g].Select(y => model.LogDensity(y, 1, 1, zero))];
            double[] logs = [.. Enumerable.Range(-1500, 2000).Select(k => terms.Sum(term => term(eta + sd * k / 50)) - k * k / 5000.0)];
            double top = logs.Max();
            exact += (g < 3 ? 1000 : 1) * (top + Math.Log(logs.Sum(log => Math.Exp(log - top)) / 50 / Math.Sqrt(2 * Math.PI)));
        }

        Assert.True(fit.Converged && Math.Abs(exact - fit.LogLikelihood) < 0.1, $"{exact}\n{fit.Summary()}");
    }

    [Theory]
    [InlineData("plain binomial log", 2.7, 0.4)]
    [InlineData("plain poisson identity", -6.5, 1)]
    public void A_mean_that_leaves_its_range_is_held_there_with_a_warning(string name, double intercept, double sd)
    {
        var model = new ZeroModel(name);
        GlmmFit fit = Glmm.Fit($"{model.Response} ~ x + (1 | b)", model.Nested(30, 5, sd, intercept), model.Family, model.With(null));
        Assert.Contains(fit.Warnings, warning => warning.Code == "link-range");
        Assert.Equal(model.Exact(fit), fit.LogLikelihood, 0.05);
    }
}
