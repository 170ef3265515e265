using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>How the log weights l = g(u) - log q(u) of the draws are turned into a log-likelihood.</summary>
internal enum Weighting
{
    /// <summary>Their mean, which is a lower bound.</summary>
    Equal,

    /// <summary>
    /// Their mean plus half their variance, which is exact if they are normal, as sums over very many effects nearly are.
    /// </summary>
    Normal,

    /// <summary>The log of the mean weight, which is importance sampling.</summary>
    Importance,
}

/// <summary>The draws of a proposal, evaluated at one ψ.</summary>
/// <param name="LogWeights">Each draw's log weight.</param>
/// <param name="Gradients">The gradient of each in ψ, as the draw is carried along.</param>
/// <param name="CentreGradient">The mean slope of g in u, which is zero at the best centre.</param>
/// <param name="Stiffness">The mean of -(u - centre)' ∂g/∂u over that of |e|², which is 1 at the best scale.</param>
internal sealed record Sample(double[] LogWeights, double[][] Gradients, double[] CentreGradient, double Stiffness)
{
    /// <summary>The most groups of pairs that a jackknife leaves out in turn.</summary>
    private const int MostGroups = 32;

    public bool IsFinite => Vectors.FirstNotFinite(LogWeights) < 0 && Vectors.FirstNotFinite(CentreGradient) < 0;

    public double Variance => Moments(LogWeights).Variance;

    /// <summary>
    /// The mean log weight less two of its standard errors. The nearer a proposal is to the posterior, the higher that mean and the smaller
    /// its error, so this tells the better of two proposals from a few draws.
    /// </summary>
    public double SureBound => IsFinite ? LogWeights.Average() - 2 * Math.Sqrt(2 * Variance / LogWeights.Length) : double.NegativeInfinity;

    /// <summary>
    /// Whether the series mean + variance / 2 + third cumulant / 6 + ... may be cut after two terms: the third is less than half of the
    /// second, or within three standard errors of zero. The two draws of a pair count as one.
    /// </summary>
    public bool IsNearlyNormal
    {
        get
        {
            (double mean, double variance) = Moments(LogWeights);
            double third = Math.Abs(LogWeights.Average(log => Math.Pow(log - mean, 3)));
            return third / 6 < variance / 4 || third < 3 * Math.Sqrt(12 * Math.Pow(variance, 3) / LogWeights.Length);
        }
    }

    /// <summary>The number of equally weighted draws that the importance weights are worth.</summary>
    public double EffectiveDraws => 1 / Weights(LogWeights, Weighting.Importance).Shares.Sum(share => share * share);

    /// <summary>The log-likelihood and its gradient, from all draws or from some.</summary>
    public Evaluation Estimate(Weighting weighting, Func<int, bool>? used = null)
    {
        int[] draws = [.. Enumerable.Range(0, LogWeights.Length).Where(used ?? (_ => true))];
        (double value, double[] shares) = Weights(Array.ConvertAll(draws, k => LogWeights[k]), weighting);
        double[] gradient = new double[Gradients[0].Length];
        for (int k = 0; k < draws.Length; k++)
        {
            for (int i = 0; i < gradient.Length; i++)
                gradient[i] += shares[k] * Gradients[draws[k]][i];
        }

        return new Evaluation(IsFinite && Vectors.FirstNotFinite(gradient) < 0 ? value : double.NaN, gradient);
    }

    /// <summary>
    /// By the jackknife over pairs, the Monte Carlo standard error of the log-likelihood, and the largest of an estimate as a share of
    /// that estimate's own standard error.
    /// </summary>
    public (double LogLikelihood, double Shift) Noise(Weighting weighting, Cholesky information)
    {
        int groups = Math.Min(LogWeights.Length / 2, MostGroups);
        Evaluation[] without = [.. Enumerable.Range(0, groups).Select(group => Estimate(weighting, k => k / 2 % groups != group))];
        double[][] steps = Array.ConvertAll(without, one => information.Solve(one.Gradient)), covariance = information.Inverse();
        double Error(IEnumerable<double> values) => (groups - 1) * Math.Sqrt(Moments([.. values]).Variance / groups);
        return (Error(without.Select(one => one.Value)),
            covariance.Select((row, i) => Error(steps.Select(step => step[i])) / Math.Sqrt(row[i])).Max());
    }

    /// <summary>
    /// The <see cref="Noise"/> of what a fit reports. Without importance weights its log-likelihood is the bound. Equal weights also bias
    /// the estimates, by about the move that importance weights would make, however noisy those are.
    /// </summary>
    public (double LogLikelihood, double Shift) Error(Weighting weighting, Cholesky information)
    {
        (double value, double shift) = Noise(weighting, information);
        if (weighting == Weighting.Normal)
            value = Noise(Weighting.Equal, information).LogLikelihood;
        if (weighting == Weighting.Equal)
            shift += Math.Sqrt(information.Norm(Dense.Add(Estimate(Weighting.Importance).Gradient, Estimate(weighting).Gradient, -1)));
        return (value, shift);
    }

    /// <summary>The log-likelihood, and its derivative in each log weight.</summary>
    private static (double Value, double[] Shares) Weights(double[] logs, Weighting weighting)
    {
        int n = logs.Length;
        if (weighting == Weighting.Importance)
        {
            double largest = logs.Max();
            double[] weights = Array.ConvertAll(logs, log => Math.Exp(log - largest));
            return (largest + Math.Log(weights.Average()), Dense.Scale(weights, 1 / weights.Sum()));
        }

        (double mean, double variance) = Moments(logs);
        return weighting == Weighting.Equal
            ? (mean, Array.ConvertAll(logs, _ => 1.0 / n))
            : (mean + variance / 2, Array.ConvertAll(logs, log => 1.0 / n + (log - mean) / (n - 1)));
    }

    private static (double Mean, double Variance) Moments(double[] values)
    {
        double mean = values.Average();
        return (mean, values.Sum(value => (value - mean) * (value - mean)) / (values.Length - 1));
    }
}
