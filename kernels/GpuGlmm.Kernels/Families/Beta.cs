using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// Proportions strictly between 0 and 1, with mean μ = 1 / (1 + exp(-η)) and precision φ = a. With the shapes p = μφ and q = (1 - μ)φ,
/// and Stirling's error δ, no large terms cancel in
/// <code>
/// ℓ = G(p, y / μ) + G(q, (1 - y) / (1 - μ)) + [δ(φ) - ½ log φ] - log(y (1 - y) sqrt(2π))      G(x, r) = x log r + ½ log x - δ(x)
/// </code>
/// </summary>
internal readonly struct Beta : IDensity
{
    public static bool UsesExp => true;

    public static int Auxiliaries => 1;

    [MethodImpl(Hot.Loop)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T>
    {
        var shapes = new BetaShapes<T>(p);
        return Term(shapes.P, p.Y / shapes.Mean) + Term(shapes.Q, (1 - p.Y) / shapes.Rest);
    }

    [MethodImpl(Hot.Loop)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        var shapes = new BetaShapes<T>(p);
        return shapes.Score(Slope(shapes.P, p.Y / shapes.Mean), Slope(shapes.Q, (1 - p.Y) / shapes.Rest));
    }

    [MethodImpl(Hot.Loop)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        var shapes = new BetaShapes<T>(p);
        return shapes.Curve(Derivatives(shapes.P, p.Y / shapes.Mean), Derivatives(shapes.Q, (1 - p.Y) / shapes.Rest));
    }

    [MethodImpl(Hot.Loop)]
    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T>
    {
        slope = Polygamma.First(a) / a;
        return SpecialFunctions.StirlingError(a, out _) - 0.5 * LaneMath.Log(a);
    }

    public static double Draw(Random random, double mean, double precision) =>
        MathNet.Numerics.Distributions.Beta.Sample(random, mean * precision, (1 - mean) * precision);

    [MethodImpl(Hot.Loop)]
    private static T Term<T>(T x, T ratio) where T : struct, ILane<T> =>
        x * LaneMath.Log(ratio) + 0.5 * LaneMath.Log(x) - SpecialFunctions.StirlingError(x, out _);

    /// <summary>The derivative of x log(x r) - log Γ(x) in log x, with x r held fixed.</summary>
    [MethodImpl(Hot.Loop)]
    private static T Slope<T>(T x, T ratio) where T : struct, ILane<T> => x * LaneMath.Log(ratio) - Polygamma.First(x);

    [MethodImpl(Hot.Loop)]
    private static ThreeDerivatives<T> Derivatives<T>(T x, T ratio) where T : struct, ILane<T>
    {
        T first = Slope(x, ratio);
        Polygamma.SecondAndThird(x, out T second, out T third);
        return new ThreeDerivatives<T>(first, first - x - second, first - 2 * x - 3 * second - third);
    }
}

internal sealed class BetaModel : FamilyModel
{
    public override string Name => "beta";

    public override string Link => Logit.Name;

    public override ResponseKind Response => ResponseKind.Proportion;

    public override string Dispersion => "precision";

    public override string Ratio => "odds ratio";

    public override bool IsConcave => false;

    public override double TermCost => 60;

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) => new FamilyKernels<Beta>(interceptsOnly);

    public override double Constant(double y, double trials) => -Math.Log(y * (1 - y)) - SpecialFunctions.LogRoot2Pi;

    public override double LinkOf(double mean) => Logit.Quantile(mean);

    public override MeanKernels Means { get; } = new MeanKernels<ProbabilityMean<Logit>>();

    public override double Variance(double mean, double dispersion) => mean * (1 - mean) / (1 + dispersion);

    public override double StartingDispersion(double mean, double variance) => Math.Clamp(2 * mean * (1 - mean) / variance - 1, 1, 1e6);

    /// <summary>The delta method's variance of the response's logit.</summary>
    public override double LatentVariance(double mean, double dispersion) => 1 / (mean * (1 - mean) * (1 + dispersion));

    public override double Cdf(double y, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        MathNet.Numerics.SpecialFunctions.BetaRegularized(MeanOf(eta) * auxiliary[0], MeanOf(-eta) * auxiliary[0], y);

    /// <summary>A draw that rounding has put on an end of the range is moved just inside.</summary>
    public override double Draw(Random random, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Math.Clamp(Beta.Draw(random, MeanOf(eta), auxiliary[0]), 1e-300, 1 - 1e-15);
}
