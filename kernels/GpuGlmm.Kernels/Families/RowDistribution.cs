using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>
/// The distribution of one row's response given η: its family, with the row's own dispersion and any model for zeros. Predictions,
/// residuals and simulations take a row's mean, variance and draws from here. With trials, the mean and variance are those of a proportion.
/// </summary>
/// <param name="Family">The family.</param>
/// <param name="Dispersion">The row's dispersion, if the family has one.</param>
/// <param name="Zeros">The model for zeros.</param>
/// <param name="Zero">π, the probability of a structural zero, or under a hurdle of any zero.</param>
internal readonly record struct RowDistribution(FamilyModel Family, double Dispersion, ZeroKind Zeros = ZeroKind.None, double Zero = 0)
{
    /// <summary>Where fewer draws than this share would pass a hurdle, a count is drawn by inversion and not by rejection.</summary>
    private const double RarelyPassing = 0.05;

    /// <summary>Below this mean a count that has passed a hurdle is 1. It keeps a mean that has underflowed from making 0 / 0.</summary>
    public const double LeastMean = 1e-100;

    /// <summary>Whether the family's own zeros are cut off, which raises its mean by an amount that depends on its dispersion.</summary>
    public bool IsTruncated => Zeros == ZeroKind.Hurdle && Family.Response == ResponseKind.Count;

    /// <summary>The mean of the responses that the model for zeros leaves to the family.</summary>
    public MeanKernels Means => IsTruncated ? Family.TruncatedMeans : Family.Means;

    public double Mean(double eta) => (1 - Zero) * Means.At(eta, Dispersion);

    /// <inheritdoc cref="FamilyModel.MeanOver"/>
    public Average<double> MeanOver(double eta, double variance)
    {
        Average<double> own = Means.Over(eta, variance, Dispersion);
        double rest = 1 - Zero;
        return new Average<double>(rest * own.Mean, rest * own.Slope, rest * own.Curvature, rest * own.ByLogDispersion);
    }

    /// <summary>The response's variance, where its mean is the given one: that at η, or an average around η.</summary>
    public double Variance(double eta, double mean, double trials)
    {
        double beyond = mean / (1 - Zero), variance = Family.Variance(beyond, Dispersion, trials);
        if (IsTruncated)
        {
            double own = Family.MeanOf(eta), truncated = Means.At(eta, Dispersion);
            variance = Math.Max(Family.Variance(own, Dispersion) / own + own - truncated, 0) * beyond * beyond / truncated;
        }

        return (1 - Zero) * (variance + Zero * beyond * beyond);
    }

    /// <summary>Twice the log-likelihood that the row gains if its mean is y instead. NaN where that has no meaning.</summary>
    public double Deviance(double y, double mean, double trials) =>
        Zeros == ZeroKind.None ? trials * Family.Deviance(y, mean, Dispersion) : double.NaN;

    /// <summary>P(Y ≤ y), for a y as <see cref="Draw"/> gives it.</summary>
    public double Cdf(double y, double eta, int trials, ReadOnlySpan<double> thresholds = default)
    {
        if (Zeros == ZeroKind.Hurdle && y == 0)
            return Zero;
        double own = Family.Cdf(y, eta, Family.Response == ResponseKind.Ordered ? thresholds : [Dispersion], trials);
        return Zero + (1 - Zero) * (IsTruncated ? Math.Clamp(1 - (1 - own) / Passing(eta), 0, 1) : own);
    }

    /// <summary>The part of the log-likelihood that depends on η, from the kernels of this family and model for zeros.</summary>
    public double LogLikelihood(FamilyKernels kernels, double y, double eta, int trials)
    {
        double odds = Zero / (1 - Zero), a = Family.Dispersion is null ? odds : Dispersion;
        double log = kernels.Log(new Point<DoubleLane>(y, eta, LaneMath.Factor<DoubleLane>(eta), a, odds, trials));
        return Family.NeedsTrials(Zeros) ? log : trials * log;
    }

    /// <summary>Draws a number of successes, a category counted from zero, or the value itself. NaN if it is out of range.</summary>
    public double Draw(Random random, double eta, int trials, ReadOnlySpan<double> thresholds = default)
    {
        bool ordered = Family.Response == ResponseKind.Ordered;
        if (!Family.CanDraw(eta) || !(ordered || (Dispersion > 0 && double.IsFinite(Dispersion))))
            return double.NaN;
        if (Zeros != ZeroKind.None && random.NextDouble() < Zero)
            return 0;
        double y = IsTruncated ? DrawAboveZero(random, eta) : Family.Draw(random, eta, ordered ? thresholds : [Dispersion], trials);
        return Family.Response == ResponseKind.Positive && !(y > 0) ? double.NaN : y;
    }

    /// <summary>The family's probability of a count above zero.</summary>
    private double Passing(double eta) => Math.Max(Family.MeanOf(eta), LeastMean) / Means.At(eta, Dispersion);

    /// <summary>
    /// Poisson and negative binomial probabilities obey P(y + 1) (y + 1) = P(y) (a y + μ (1 - a)), with a = 1 - μ / variance.
    /// </summary>
    private double DrawAboveZero(Random random, double eta)
    {
        double mean = Math.Max(Family.MeanOf(eta), LeastMean), passing = Passing(eta), y = 0;
        if (passing > RarelyPassing)
        {
            while (y == 0)
                y = Family.Draw(random, eta, [Dispersion], 1);
            return y;
        }

        double a = 1 - mean / Family.Variance(mean, Dispersion), probability = (1 - passing) / passing, left = random.NextDouble();
        do
        {
            probability *= (a * y + mean * (1 - a)) / ++y;
            left -= probability;
        }
        while (left > 0 && probability > 1e-18);
        return y;
    }
}
