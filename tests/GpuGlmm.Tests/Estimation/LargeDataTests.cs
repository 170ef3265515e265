using GpuGlmm.Estimation;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Estimation;

/// <summary>A fit of many rows leaves steps unchecked and measures its error on coarser rules. Here each is checked after all.</summary>
public class LargeDataTests
{
    [Theory]
    [InlineData("binomial", "1", null)]
    [InlineData("negbin", "1", null)]
    [InlineData("binomial", "1 + x", 5)]
    public void The_estimates_are_the_maximum_and_the_stated_error_is_that_of_a_much_finer_rule(string name, string effects, int? points)
    {
        string formula = $"y ~ x + ({effects} | school/class)", path = Path.Combine(Path.GetTempPath(), $"{Guid.NewGuid():N}.csv");
        var family = Family.Parse(name, null);
        double[] sds = effects == "1" ? [0.8] : [0.8, 0.5];
        new Simulator(formula, family, new SimulationOptions
        {
            Coefficients = [-0.5, 0.3],
            Rows = new(8, 16),
            Levels = [new("school", 250) { Sds = sds }, new("class", 20) { Sds = sds }],
        }).Write(path);
        using var data = new TestProblem(formula, Table.Read(path), family.Model, new FitOptions { Points = points });
        File.Delete(path);

        var fit = (QuadratureEstimate)new QuadratureEstimator().Fit(data.Problem, new Iterations(200));
        Assert.True(fit.Converged && fit.Rule.IsNearlyQuadratic(fit.X));
        Evaluation at = fit.Rule.Evaluate([fit.X], move: true)[0];
        Assert.Equal(at.Value, fit.LogLikelihood, 1e-7);
        Assert.InRange(Math.Sqrt(Cholesky.OfNearest(fit.Information).Norm(at.Gradient)), 0, 1e-4);

        double error = Math.Abs(data.Objective(points is null ? 25 : 9).Values([fit.X], move: false)[0] - at.Value);
        Assert.Equal(error, fit.Error.LogLikelihood, 0.1 * error + 1e-3);
    }
}
