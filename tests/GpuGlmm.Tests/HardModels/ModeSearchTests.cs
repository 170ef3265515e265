using GpuGlmm.Estimation;
using GpuGlmm.Inference;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Numerics;
using GpuGlmm.Tests.Support;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.HardModels;

/// <summary>Nodes that are centred anywhere but near a unit's mode miss its likelihood, so the likelihood tests the search.</summary>
public class ModeSearchTests
{
    /// <summary>At zero effects the first row's η is in the hundreds or thousands, where Newton's method gains 1 in each step.</summary>
    [Theory]
    [InlineData("poisson", "log", 999)]
    [InlineData("poisson", "log", 1e5)]
    [InlineData("negbin", "log", 1e4)]
    [InlineData("gamma", "log", -1e4)]
    [InlineData("binomial", "logit", 1e4)]
    [InlineData("binomial", "logit", -1e4)]
    [InlineData("binomial", "cloglog", 1e4)]
    [InlineData("binomial", "probit", -1e4)]
    [InlineData("ordinal", "logit", 1e4)]
    public void A_cold_start_finds_the_mode_beside_an_extreme_covariate(string family, string link, double outlier)
    {
        Sample sample = (new HardModel(Family.Parse(family, link), Effects.Slope, 6, 8, 1, 1) { Outlier = outlier }).Draw();
        using var model = new TestProblem("y ~ x + (1 + x | g)", sample.Table, sample.Family.Model);
        var scale = new UserScale(model.Problem.Spec, model.Problem.Parameters);
        double[] x = model.SomePoint();
        int slope = model.Problem.Parameters.Fixed - 1;
        x[slope] *= 0.4 / scale.Fixed(x)[slope];

        Assert.Equal(
            sample.Exact([.. scale.Sds(0, x), .. scale.Correlations(0, x), .. scale.Fixed(x), .. scale.Auxiliary(x)], Effects.Slope),
            Position.Of(model.Objective(221), x).Value, 0.05);
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(8, 2)]
    [InlineData(30, 3)]
    public void A_density_that_is_not_concave_is_fitted(double sd, int seed)
    {
        Sample sample = Heavy(sd, seed);
        using var model = new TestProblem("y ~ x + (1 | g)", sample.Table, new StudentModel());
        Estimate estimate = new QuadratureEstimator().Fit(model.Problem, new Iterations(200));
        double top = Exact(sample, model, estimate.X);

        Assert.True(estimate.Converged);
        Assert.Equal(top, estimate.LogLikelihood, Verdict.PromisedError);
        for (int i = 0; i < 2 * estimate.X.Length; i++)
        {
            double move = (i % 2 == 0 ? 0.2 : -0.2) / Math.Sqrt(estimate.Information[i / 2][i / 2]);
            Assert.True(Exact(sample, model, Dense.Add(estimate.X, Dense.Basis(estimate.X.Length, i / 2), move)) < top);
        }
    }

    [Fact]
    public void A_posterior_with_two_peaks_is_integrated_or_warned_of()
    {
        Sample sample = Heavy(5, 4);
        sample = sample with { Y = sample.Column(i => sample.Y[i] + (sample.G[i] > 1 ? 0 : i % 2 == 0 ? 6 : -6)) };
        using var model = new TestProblem("y ~ x + (1 | g)", sample.Table, new StudentModel());
        Estimate estimate = new QuadratureEstimator().Fit(model.Problem, new Iterations(200));

        Assert.Equal(
            Exact(sample, model, estimate.X), estimate.LogLikelihood,
            estimate.AccuracyWarnings().Any() ? 2 * Math.Log(2) : Verdict.PromisedError);
    }

    private static Sample Heavy(double sd, int seed)
    {
        Sample sample = Sample.Draw(Family.Gaussian(), 25, (_, _) => 6, 0, sd, seed, dispersion: 0);
        var random = new Random(seed);
        return sample with { Y = sample.Column(i => new StudentModel().Draw(random, sample.Y[i], [1], 1)) };
    }

    private static double Exact(Sample sample, TestProblem model, double[] x)
    {
        var scale = new UserScale(model.Problem.Spec, model.Problem.Parameters);
        (double[] beta, double spread) = (scale.Fixed(x), scale.Auxiliary(x)[0]);
        var exact = new BruteForce(row => eta => Math.Log(3 / (8 * spread) / Math.Pow(1 + Math.Pow((row.Y - eta) / spread, 2) / 4, 2.5)))
        {
            LogConcave = false,
        };
        return exact.Intercepts(sample.Column(i => new ExactRow(sample.Y[i], beta[0] + beta[1] * sample.X[i], sample.G[i])), scale.Sds(0,
            x)[0]);
    }

    /// <summary>Student's t with 4 degrees of freedom and the scale a: ℓ = -2.5 log(d / 4a²), where r = y - η and d = 4a² + r².</summary>
    private readonly struct Student : IDensity
    {
        public static bool UsesExp => false;

        public static int Auxiliaries => 1;

        public static T Log<T>(Point<T> p) where T : struct, ILane<T> =>
            -2.5 * LaneMath.Log1P((p.Y - p.Eta) * (p.Y - p.Eta) / (4 * p.A * p.A));

        public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
        {
            T r = p.Y - p.Eta, score = 5 * r / (4 * p.A * p.A + r * r);
            return new Partials<T>(score, score * r / p.A);
        }

        public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
        {
            T r = p.Y - p.Eta, c = 4 * p.A * p.A, d = c + r * r, cube = d * d * d;
            return new Curvature<T>(
                5 * (c - r * r) / (d * d), 10 * r * (3 * c - r * r) / cube, -40 * p.A * r / (d * d), 40 * p.A * (3 * r * r - c) / cube);
        }

        public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => Gaussian.Normaliser(y, a, out slope);
    }

    private sealed class StudentModel : FamilyModel
    {
        public override string Name => "student";

        public override string Link => "identity";

        public override ResponseKind Response => ResponseKind.Real;

        public override string Dispersion => "scale";

        public override bool IsConcave => false;

        public override string Scale => null;

        public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) => new FamilyKernels<Student>(interceptsOnly);

        public override double Constant(double y, double trials) => Math.Log(3.0 / 8);

        public override double LinkOf(double mean) => mean;

        public override MeanKernels Means { get; } = new MeanKernels<LinearMean>();

        public override double Variance(double mean, double dispersion) => 2 * dispersion * dispersion;

        public override double StartingDispersion(double mean, double variance) => Math.Sqrt(variance) / 2;

        public override double LatentVariance(double mean, double dispersion) => Variance(mean, dispersion);

        public override double Draw(Random random, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
            StudentT.Sample(random, eta, auxiliary[0], 4);
    }
}
