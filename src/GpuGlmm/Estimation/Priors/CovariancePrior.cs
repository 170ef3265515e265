using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Priors;

/// <summary>A <see cref="WishartPrior"/> as a term of an objective over ψ. The optimisers see only the sum.</summary>
/// <param name="Parameters">The layout of ψ.</param>
/// <param name="Levels">Each level's prior; null for a level of latent classes.</param>
/// <param name="StandardRate">The rate on the trace of the covariance of standardised columns' effects.</param>
/// <param name="Variance">The variance of the linear predictor that this rate is relative to.</param>
internal sealed record CovariancePrior(ParameterMap Parameters, LevelPrior?[] Levels, double StandardRate, double Variance)
{
    /// <summary>Adds the log prior and its gradient.</summary>
    /// <param name="likelihood">The log-likelihood at ψ.</param>
    /// <param name="x">ψ.</param>
    /// <param name="unit">The unit in which ψ holds the factors.</param>
    public Evaluation AddTo(Evaluation likelihood, double[] x, double unit = 1)
    {
        double value = likelihood.Value, rate = StandardRate / Variance;
        double[] gradient = [.. likelihood.Gradient];
        for (int l = 0; l < Levels.Length; l++)
        {
            if (Levels[l] is not { } level)
                continue;
            Range range = Parameters.LevelRange(l);
            double[] entries = Dense.Scale(x[range], unit), slopes = new double[entries.Length];
            value += level.LogDensity(entries, slopes) - rate * Dense.Dot(entries, entries);
            Dense.Add(gradient[range], Dense.Add(slopes, entries, -2 * rate), unit).CopyTo(gradient.AsSpan(range));
        }

        return new Evaluation(double.IsFinite(value) ? value : double.NaN, gradient);
    }

    /// <summary>Takes an estimate whose value includes the prior, and sets the two apart.</summary>
    public Estimate Separate(Estimate estimate, double unit = 1) => estimate with
    {
        LogLikelihood = estimate.LogLikelihood - AddTo(new Evaluation(0, new double[estimate.X.Length]), estimate.X, unit).Value,
        LogPosterior = estimate.LogLikelihood,
    };
}
