using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Kernels.Families;

/// <summary>ℓ = -½ ((y - η) / σ)² - log σ - log sqrt(2π), where a = σ. Only latent classes need it under quadrature.</summary>
internal readonly struct Gaussian : IDensity
{
    public static bool UsesExp => false;

    public static int Auxiliaries => 1;

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T>
    {
        T z = (p.Y - p.Eta) / p.A;
        return -0.5 * z * z;
    }

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        T inverse = 1 / p.A;
        T z = (p.Y - p.Eta) * inverse;
        return new Partials<T>(z * inverse, z * z * inverse);
    }

    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        T precision = 1 / (p.A * p.A);
        T slope = -2 * precision / p.A;
        return new Curvature<T>(precision, 0, slope * (p.Y - p.Eta), slope);
    }

    [MethodImpl(Hot.Inline)]
    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T>
    {
        slope = -1 / a;
        return -LaneMath.Log(a);
    }
}

internal sealed class GaussianModel : FamilyModel
{
    public override string Name => "gaussian";

    public override string Link => "identity";

    public override ResponseKind Response => ResponseKind.Real;

    public override string Dispersion => "residual SD";

    public override bool IsLinear => true;

    public override string Kind => "Linear";

    public override string? Scale => null;

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) => new FamilyKernels<Gaussian>(interceptsOnly);

    public override double Constant(double y, double trials) => -SpecialFunctions.LogRoot2Pi;

    public override double LinkOf(double mean) => mean;

    public override MeanKernels Means { get; } = new MeanKernels<LinearMean>();

    public override double Deviance(double y, double mean, double dispersion) => Math.Pow((y - mean) / dispersion, 2);

    public override double Variance(double mean, double dispersion) => dispersion * dispersion;

    public override double StartingDispersion(double mean, double variance) => Math.Sqrt(variance / 2);

    public override double LatentVariance(double mean, double dispersion) => Variance(mean, dispersion);

    public override double Cdf(double y, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Normal.CDF(MeanOf(eta), auxiliary[0], y);

    public override double Draw(Random random, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Normal.Sample(random, eta, auxiliary[0]);
}
