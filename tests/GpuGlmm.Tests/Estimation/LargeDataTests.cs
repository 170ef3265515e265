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
        using TestProblem data = Simulated(Family.Parse(name, null), effects, covariates: 1, schools: 250, classes: 20, points);
        var fit = (QuadratureEstimate)new QuadratureEstimator().Fit(data.Problem, new Iterations(200));
        Assert.True(fit.Converged && fit.Rule.IsNearlyQuadratic(fit.X));
        Evaluation at = fit.Rule.Evaluate([fit.X], move: true)[0];
        Assert.Equal(at.Value, fit.LogLikelihood, 1e-7);
        Assert.InRange(Math.Sqrt(Cholesky.OfNearest(fit.Information).Norm(at.Gradient)), 0, 1e-4);

        double error = Math.Abs(data.Objective(points is null ? 25 : 9).Values([fit.X], move: false)[0] - at.Value);
        Assert.Equal(error, fit.Error.LogLikelihood, 0.1 * error + 1e-3);
    }

    /// <summary>With few schools Louis's identity misses the intercept's row by far, which spills into the other rows' checks.</summary>
    [Theory]
    [InlineData(250, 20)]
    [InlineData(4, 2000)]
    public void The_information_is_that_at_the_maximum_and_takes_fewer_passes_than_parameters(int schools, int classes)
    {
        using TestProblem data = Simulated(Family.Binomial(), "1", covariates: 10, schools, classes, points: 7);
        var fit = (QuadratureEstimate)new QuadratureEstimator().Fit(data.Problem, new Iterations(200));
        Position top = Position.Of(fit.Rule, fit.X);
        var information = Cholesky.OfNearest(fit.Information);

        int before = data.Problem.Likelihood.Evaluations;
        Assert.True(Maximum.At(fit.Rule, top, information).StoodIn);
        Assert.InRange(data.Problem.Likelihood.Evaluations - before, 1, fit.X.Length / 2);

        // Along a direction that is one standard error long, the slope falls by 1.
        for (int i = 0; i < fit.X.Length; i++)
        {
            double[] axis = information.Backward(Dense.Basis(fit.X.Length, i));
            Evaluation[] sides = fit.Rule.Evaluate([Dense.Add(fit.X, axis, -0.01), Dense.Add(fit.X, axis, 0.01)], move: false);
            Assert.Equal(1, Dense.Dot(axis, Dense.Add(sides[0].Gradient, sides[1].Gradient, -1)) / 0.02, 3e-3);
        }
    }

    private static TestProblem Simulated(Family family, string effects, int covariates, int schools, int classes, int? points)
    {
        string terms = string.Join(" + ", Enumerable.Range(0, covariates).Select(j => j == 0 ? "x" : $"x{j}"));
        string formula = $"y ~ {terms} + ({effects} | school/class)", path = Path.Combine(Path.GetTempPath(), $"{Guid.NewGuid():N}.csv");
        double[] sds = effects == "1" ? [0.8] : [0.8, 0.5];
        new Simulator(formula, family, new SimulationOptions
        {
            Coefficients = [-0.5, .. Enumerable.Repeat(0.3, covariates)],
            Rows = new(8, 16),
            Levels = [new("school", schools) { Sds = sds }, new("class", classes) { Sds = sds }],
        }).Write(path);
        var data = new TestProblem(formula, Table.Read(path), family.Model, new FitOptions { Points = points });
        File.Delete(path);
        return data;
    }
}
