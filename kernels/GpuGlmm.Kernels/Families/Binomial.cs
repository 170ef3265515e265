using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>ℓ = y log F(η) + (1 - y) log(1 - F(η)) per trial, for any link.</summary>
internal readonly struct Binomial<TLink> : IDensity where TLink : struct, ILink
{
    public static bool UsesExp => false;

    public static int Auxiliaries => 0;

    [MethodImpl(Hot.Inline)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T>
    {
        Tails<T> t = TLink.At(p.Eta);
        return p.Y * t.LogLower + (1 - p.Y) * t.LogUpper;
    }

    [MethodImpl(Hot.Inline)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        Tails<T> t = TLink.At(p.Eta);
        return new Partials<T>(p.Y * t.Lower - (1 - p.Y) * t.Upper);
    }

    [MethodImpl(Hot.Inline)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        Tails<T> t = TLink.At(p.Eta);
        T lower = t.Lower * t.LowerRate, upper = t.Upper * t.UpperRate;
        T lowerSlope = lower * t.LowerRate + t.Lower * (t.LogDensityCurvature - lower);
        T upperSlope = upper * t.UpperRate + t.Upper * (t.LogDensityCurvature + upper);
        return new Curvature<T>((1 - p.Y) * upper - p.Y * lower, (1 - p.Y) * upperSlope - p.Y * lowerSlope);
    }

    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => slope = 0;
}

internal class BinomialModel<TDensity, TLink> : FamilyModel where TDensity : unmanaged, IDensity where TLink : unmanaged, ILink
{
    public override string Name => "binomial";

    public override string Link => TLink.Name;

    public override ResponseKind Response => ResponseKind.Binomial;

    public override FamilyKernels Kernels(bool interceptsOnly, bool unitWeights) => new FamilyKernels<TDensity>(interceptsOnly);

    public override double Constant(double y, double trials)
    {
        // One trial is tested for first, since no processor can predict its outcome.
        if (trials == 1 || y is 0 or 1)
            return 0;
        double successes = Math.Round(y * trials);
        return Factorial.Log(trials) - Factorial.Log(successes) - Factorial.Log(trials - successes);
    }

    public override double LinkOf(double mean) => TLink.Quantile(mean);

    public override MeanKernels Means { get; } = new MeanKernels<ProbabilityMean<TLink>>();

    public override double Deviance(double y, double mean, double dispersion) => 2 * (LogRatio(y, mean) + LogRatio(1 - y, 1 - mean));

    public override double Variance(double mean, double dispersion) => mean * (1 - mean);

    public override double LatentVariance(double mean, double dispersion) => TLink.Variance;

    public override double Cdf(double y, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Cumulative.Binomial(y, trials, MeanOf(eta));

    public override double Draw(Random random, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Sampling.Binomial(random, trials, MeanOf(eta));
}
