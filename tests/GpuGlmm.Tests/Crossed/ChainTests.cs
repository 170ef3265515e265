using GpuGlmm.Estimation.Crossed;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using GpuGlmm.Tests.HardModels;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Crossed;

/// <summary>Crossed units that are far from normal, in layouts whose exact likelihood is a product of transfer matrices.</summary>
public class ChainTests
{
    [Fact]
    public void Rare_events_get_the_points_that_the_final_estimates_need() =>
        Check(new CountModel(Family.Binomial(), 150, 2, 1.2, 3) { ItemSd = 1, Mean = [-2, 0.5] });

    [Fact]
    public void Items_with_sparse_counts_get_their_own_shapes() =>
        Check(new CountModel(Family.Poisson(), 90, 2, 0.6, 1) { ItemSd = 2, Mean = [-2, 0.5] });

    [Fact]
    public void Items_with_only_zeros_keep_both_their_modes() => Check(new CountModel(Family.Poisson(), 45, 4, 0.4, 2)
    {
        ItemSd = 1.2,
        Mean = [1.5, 0.4],
        Zeros = ZeroKind.Inflated,
        Zero = [0],
        Empty = 0.15,
    });

    /// <summary>Items without variance leave a nested model, which is integrated in another way.</summary>
    [Fact]
    public void The_chain_agrees_with_brute_force()
    {
        Counts counts = new CountModel(Family.Poisson(), 12, 4, 0.8, 1) { ItemSd = 1, Mean = [1, 0.5] }.Draw();
        ExactRow[] rows = [.. counts.Y.Select((y, i) => new ExactRow(y, 1 + 0.5 * counts.X[i], counts.G[i]))];
        ExactRow[] byItem = [.. rows.Select((row, i) => row with { Unit = counts.Item[i] })];
        var exact = BruteForce.Of("poisson", "log");

        Assert.Equal(exact.Intercepts(rows, 0.8), counts.Exact([0.8, 1e-6, 1, 0.5]), 1e-5);
        Assert.Equal(exact.Intercepts(byItem, 1), counts.Exact([1e-6, 1, 1, 0.5]), 1e-5);
    }

    /// <summary>The logarithm of a gamma variable of shape 2 has the slope 2 - exp t, the mean ψ(2) and the variance ψ'(2).</summary>
    [Fact]
    public void A_shape_has_the_distribution_whose_slopes_it_was_given()
    {
        double[] points = [.. Enumerable.Range(0, 25).Select(k => -8 + 0.45 * k)];
        var shape = UnitShape.FromSlopes(points, Array.ConvertAll(points, t => 2 - Math.Exp(t)));

        Assert.Equal(0.4227843, shape.Mean, 0.005);
        Assert.Equal(Math.Sqrt(0.6449341), shape.Sd, 0.01);
        foreach (double probability in new[] { 0.01, 0.3, 0.5, 0.99 })
        {
            (double value, double logDensity, _) = shape.Quantile(probability);
            Assert.Equal(probability, 1 - (1 + Math.Exp(value)) * Math.Exp(-Math.Exp(value)), 0.003);
            Assert.Equal(-logDensity, Math.Log((shape.Quantile(probability + 1e-8).Value - value) / 1e-8), 1e-4);
        }
    }

    [Fact]
    public void Orthogonal_vectors_are_still_standard_normal()
    {
        double[][] vectors = OrthogonalNormals.Draw(6000, 3, seed: 1, threads: 2);

        Assert.All(vectors.Chunk(3), frame => Assert.Equal(0, Dense.Dot(frame[0], frame[2]), 1e-9));
        Assert.Equal(1, vectors.Average(vector => vector[1] * vector[1]), 0.05);
        Assert.Equal(3, vectors.Average(vector => Math.Pow(vector[2], 4)), 0.4);
        Assert.Equal(vectors[..4], OrthogonalNormals.Draw(4, 3, seed: 1, threads: 1));
    }

    private static void Check(CountModel model)
    {
        Counts counts = model.Draw();
        GlmmFit fit = counts.Fit();

        Verdict.IsExact(fit, counts.Exact);
        Assert.Equal(CrossedMethod.ImportanceSampling, fit.Quadrature.Crossed.Method);
    }
}
