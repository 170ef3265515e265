using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// k successes in n trials, whose probability is drawn for each row from a beta distribution with mean μ and precision φ = a:
/// <code>
/// ℓ = R(μφ, k) + R((1 - μ)φ, n - k) - R(φ, n) + log C(n, k)      R(x, k) = log Γ(x + k) - log Γ(x)
/// </code>
/// R is written so that ℓ tends to the binomial's without cancellation as φ grows.
/// </summary>
internal readonly struct BetaBinomial : IDensity, IDoubleOnly
{
    public static bool UsesExp => true;

    public static int Auxiliaries => 1;

    public static bool UsesTrials => true;

    [MethodImpl(Hot.Loop)]
    public static T Log<T>(Point<T> p) where T : struct, ILane<T>
    {
        var shapes = new BetaShapes<T>(p);
        T total = p.A + p.Trials;
        return Rising(shapes.P, p.Y * p.Trials, total) + Rising(shapes.Q, (1 - p.Y) * p.Trials, total) - Rising(p.A, p.Trials, total);
    }

    [MethodImpl(Hot.Loop)]
    public static Partials<T> Score<T>(Point<T> p) where T : struct, ILane<T>
    {
        var shapes = new BetaShapes<T>(p);
        Partials<T> scores = shapes.Score(Slope(shapes.P, p.Y * p.Trials), Slope(shapes.Q, (1 - p.Y) * p.Trials));
        return new Partials<T>(scores.Eta, scores.A - Slope(p.A, p.Trials) / p.A);
    }

    [MethodImpl(Hot.Loop)]
    public static Curvature<T> Curve<T>(Point<T> p) where T : struct, ILane<T>
    {
        var shapes = new BetaShapes<T>(p);
        return shapes.Curve(Derivatives(shapes.P, p.Y * p.Trials), Derivatives(shapes.Q, (1 - p.Y) * p.Trials));
    }

    public static T Normaliser<T>(T y, T a, out T slope) where T : struct, ILane<T> => slope = 0;

    /// <summary>R(x, k) + k - k log(total). What is added cancels among the three terms of ℓ.</summary>
    [MethodImpl(Hot.Loop)]
    private static T Rising<T>(T x, T k, T total) where T : struct, ILane<T> =>
        k * LaneMath.Log((x + k) / total) + (x - 0.5) * LaneMath.Log1P(k / x)
        + (SpecialFunctions.StirlingError(x + k, out _) - SpecialFunctions.StirlingError(x, out _));

    /// <summary>The derivative of R(x, k) in log x.</summary>
    [MethodImpl(Hot.Loop)]
    private static T Slope<T>(T x, T k) where T : struct, ILane<T> =>
        x * LaneMath.Log1P(k / x) + (x / (x + k) * Polygamma.First(x + k) - Polygamma.First(x));

    [MethodImpl(Hot.Loop)]
    private static ThreeDerivatives<T> Derivatives<T>(T x, T k) where T : struct, ILane<T>
    {
        Polygamma.SecondAndThird(x, out T second, out T third);
        Polygamma.SecondAndThird(x + k, out T secondAfter, out T thirdAfter);
        T first = Slope(x, k), t = x / (x + k);
        second = t * (t * secondAfter - k) - second;
        third = t * (t * t * thirdAfter + k * (1 + t)) - third;
        return new ThreeDerivatives<T>(first, first + second, first + 3 * second + third);
    }
}

internal sealed class BetaBinomialModel : BinomialModel<BetaBinomial, Logit>
{
    public override string Name => "betabinomial";

    public override string Dispersion => "precision";

    public override string Ratio => "odds ratio";

    public override string Limit => "binomial";

    public override bool IsConcave => false;

    public override bool UsesTrials => true;

    public override double TermCost => 150;

    public override double Deviance(double y, double mean, double dispersion) => double.NaN;

    public override double Variance(double mean, double dispersion, double trials) =>
        Variance(mean, dispersion) / trials * (dispersion + trials) / (dispersion + 1);

    /// <summary>The variance of the proportions says little without their trials, so this is a moderate overdispersion.</summary>
    public override double StartingDispersion(double mean, double variance) => 10;

    /// <summary>Adds up P(k + 1) = P(k) (n - k) (p + k) / ((k + 1) (q + n - k - 1)), in logs since P(0) may underflow.</summary>
    public override double Cdf(double y, double eta, ReadOnlySpan<double> auxiliary, int trials)
    {
        double p = MeanOf(eta) * auxiliary[0], q = MeanOf(-eta) * auxiliary[0], sum = 0;
        double log = DoubleLane.Widen(BetaBinomial.Log(new Point<DoubleLane>(0, eta, Math.Exp(eta), auxiliary[0], 0, trials)));
        for (int k = 0; k <= y && y < trials; k++)
        {
            sum += Math.Exp(log);
            log += Math.Log((trials - k) * (p + k) / ((k + 1) * (q + (trials - k - 1))));
        }

        return y < trials ? sum : 1;
    }

    public override double Draw(Random random, double eta, ReadOnlySpan<double> auxiliary, int trials) =>
        Sampling.Binomial(random, trials, Beta.Draw(random, MeanOf(eta), auxiliary[0]));
}
