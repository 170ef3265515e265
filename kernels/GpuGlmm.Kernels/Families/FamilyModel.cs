using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Kernels.Families;

/// <summary>The host side of a family and link: all that the rest of the program may know about it.</summary>
/// <remarks>
/// "Auxiliary" values are the family's own parameters on the user's scale: none, a dispersion, or the thresholds of the categories.
/// </remarks>
internal abstract class FamilyModel
{
    /// <summary>The value of <c>--family</c>.</summary>
    public abstract string Name { get; }

    /// <summary>The value of <c>--link</c>.</summary>
    public abstract string Link { get; }

    public abstract ResponseKind Response { get; }

    /// <summary>Whether the likelihood is a density, and not a probability.</summary>
    public bool IsContinuous => Response is ResponseKind.Real or ResponseKind.Positive or ResponseKind.Proportion;

    /// <inheritdoc cref="IDensity.UsesTrials"/>
    public virtual bool UsesTrials => false;

    /// <summary>The sign that η must have for the mean to be in its range; zero if any η will do. See <see cref="Edge"/>.</summary>
    public virtual int RangeSign => 0;

    /// <summary>Whether the size of η depends on that of the response, as it does with the identity link.</summary>
    public virtual bool EtaHasUnits => IsLinear;

    /// <summary>What the dispersion parameter is called, or null if there is none. It is positive, and is the kernels' a.</summary>
    public virtual string? Dispersion => null;

    /// <summary>What exp(coefficient) is called, or null if it means nothing.</summary>
    public virtual string? Ratio => null;

    /// <summary>The family that this one becomes at the boundary of its dispersion, or null.</summary>
    public virtual string? Limit => null;

    /// <summary>Whether the likelihood is normal in the random effects, so that it has a closed form.</summary>
    public virtual bool IsLinear => false;

    /// <summary>Whether ℓ is concave in η. If it is not, every long step towards a mode has a line search.</summary>
    public virtual bool IsConcave => true;

    /// <summary>What a model of this family is called, before the word "model".</summary>
    public virtual string Kind => "Generalised linear";

    /// <summary>The name of the scale that effects are on; null if they are in the response's own units.</summary>
    public virtual string? Scale => Link;

    /// <summary>Whether the response is η plus an error of the row's own, or a coarsening of that, as ordered categories are.</summary>
    public virtual bool HasAdditiveError(bool singleTrials) =>
        Response is ResponseKind.Real or ResponseKind.Ordered || (Response == ResponseKind.Binomial && singleTrials);

    /// <summary>The size of a large effect on η, given a standard deviation and a mean in the response's own units.</summary>
    public virtual double EffectScale(double sd, double mean) => IsLinear ? sd : 1;

    /// <summary>The order of a row's time at a node, where that of a density with factored exponentials and no logarithm is 1.</summary>
    public virtual double TermCost => 10;

    /// <summary>Whether the zeros may need no work at a node, so that it pays to pack the other rows first.</summary>
    public virtual bool CollapsesZeros => false;

    /// <param name="interceptsOnly">Whether Z is a single column of ones.</param>
    /// <param name="unitWeights">Whether every row has weight 1 and one trial.</param>
    public abstract FamilyKernels Kernels(bool interceptsOnly, bool unitWeights);

    /// <summary>The terms of one row's log density that depend on no parameter.</summary>
    public virtual double Constant(double y, double trials) => 0;

    /// <summary>
    /// The linear predictor that gives this mean, or for ordered categories the threshold with this cumulative probability.
    /// </summary>
    public abstract double LinkOf(double mean);

    /// <summary>The inverse of <see cref="LinkOf"/>, and its average over a normal effect.</summary>
    public abstract MeanKernels Means { get; }

    /// <summary>The same for the family's counts above zero, which are those that pass a hurdle.</summary>
    public MeanKernels TruncatedMeans => field ??= Means.Truncated(Kernels(interceptsOnly: true, unitWeights: true).Density);

    public double MeanOf(double eta) => Means.At(eta, 1);

    /// <summary>E[MeanOf(η + sqrt(variance) Z)] for a standard normal Z, with its first two derivatives in η.</summary>
    public Average<double> MeanOver(double eta, double variance) => Means.Over(eta, variance, 1);

    /// <summary>Twice the log-likelihood that one trial gains if its mean is y instead. NaN where that has no meaning.</summary>
    public virtual double Deviance(double y, double mean, double dispersion) => double.NaN;

    /// <summary>The variance of one trial's response at this mean.</summary>
    public abstract double Variance(double mean, double dispersion);

    /// <summary>The variance of the mean of a row's trials.</summary>
    public virtual double Variance(double mean, double dispersion, double trials) => Variance(mean, dispersion) / trials;

    /// <summary>A rough dispersion to start from, given the response's mean and variance.</summary>
    public virtual double StartingDispersion(double mean, double variance) => 1;

    /// <summary>The rows' own variance on the scale of the linear predictor, against which the levels' shares are measured.</summary>
    public abstract double LatentVariance(double mean, double dispersion);

    /// <summary>P(Y ≤ y), for a y as <see cref="Draw"/> gives it. A family without it has no quantile residuals.</summary>
    public virtual double Cdf(double y, double eta, ReadOnlySpan<double> auxiliary, int trials) => double.NaN;

    /// <summary>Whether <see cref="Draw"/> is exact and quick here. A count with a mean of 1e12 would take thousands of steps.</summary>
    public bool CanDraw(double eta) => Response == ResponseKind.Count ? MeanOf(eta) < 1e12 : double.IsFinite(eta);

    /// <summary>Draws a response: a number of successes, a category counted from zero, or the value itself.</summary>
    public abstract double Draw(Random random, double eta, ReadOnlySpan<double> auxiliary, int trials);

    /// <summary>y log(y / mean), which is zero at y = 0.</summary>
    protected static double LogRatio(double y, double mean) => y == 0 ? 0 : y * Math.Log(y / mean);
}
