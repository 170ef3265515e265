using GpuGlmm.Tests.HardModels;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.Estimation;

/// <summary>With many fixed effects their information comes from Louis's identity, and only doubtful rows from differences.</summary>
public class WideDesignTests
{
    /// <summary>A refit with a coefficient held one standard error away loses ½, whatever way that standard error was found.</summary>
    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    [InlineData(20)]
    public void Standard_errors_match_the_curvature_of_the_profile(int groupColumns)
    {
        const int Columns = 28;
        Sample sample = Sample.Draw(Family.Poisson(), 400, (_, _) => 15, 3, 1);
        var random = new Random(3);
        double[][] x = [.. Enumerable.Range(0, Columns).Select(j =>
        {
            double[] values = sample.Column(_ => Normal.Sample(random, 0, 1));
            return sample.Column(i => values[j < groupColumns ? sample.G[i] : i]);
        })];
        GlmmFit Fit(int held, double value) => Glmm.Fit(
            $"y ~ x + {string.Join(" + ", Enumerable.Range(0, Columns).Select(j => j == held ? "offset(o)" : $"v{j}"))} + (1 | g)",
            sample.With([("o", sample.Column(i => held < 0 ? 0 : value * x[held][i])), .. x.Select((column, j) =>
                ($"v{j}", (Array)column))]),
            sample.Family, new FitOptions { Points = 7 });
        GlmmFit whole = Fit(-1, 0);

        foreach (int held in new[] { 0, Columns - 1 })
        {
            Coefficient c = whole.Fixed[2 + held];
            double Loss(int side) => whole.LogLikelihood - Fit(held, c.Estimate.Value + side * c.StandardError.Value).LogLikelihood;
            Assert.Equal(1, Loss(1) + Loss(-1), 0.005);
        }
    }
}
