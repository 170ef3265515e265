using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>The maximum under another quadrature rule than the fit's.</summary>
internal sealed record Refit(int[] Points, Position At);

/// <summary>The maximum for other responses than the fit's.</summary>
internal sealed record Replicate(ParameterMap Parameters, double[] X, double LogLikelihood);

/// <summary>
/// What an estimator found, on the internal scale, and what more it can give. Inference reads nothing else of an estimator.
/// The log-likelihood and its derivatives are those under the weights divided by <see cref="FitProblem.WeightScale"/>.
/// </summary>
internal abstract record Estimate
{
    /// <summary>An SD this many standard errors from zero is off the saddle, and yet costs next to no likelihood.</summary>
    private const double OffBoundaryErrors = 0.3;

    /// <summary>The model that was fitted, which for latent classes is the one that was chosen.</summary>
    public required FitProblem Problem { get; init; }

    /// <summary>ψ, in the order of the problem's <see cref="ParameterMap"/>.</summary>
    public required double[] X { get; init; }

    public required double LogLikelihood { get; init; }

    /// <summary>The log-likelihood plus the log prior; null without a prior.</summary>
    public double? LogPosterior { get; init; }

    /// <summary>The observed information about ψ.</summary>
    public required double[][] Information { get; init; }

    public required bool Converged { get; init; }

    /// <summary>The function that was maximised, for refits under a constraint. It lives as long as the problem's executor.</summary>
    public required IObjective Objective { get; init; }

    /// <summary>The sum over clusters of their scores' outer products, if robust standard errors were asked for.</summary>
    public double[][]? ScoreProducts { get; init; }

    /// <summary>With latent classes, every model that was tried, this one included.</summary>
    public IReadOnlyList<ClassModel>? ClassModels { get; init; }

    /// <summary>How any crossed effects were integrated out.</summary>
    public CrossedSummary? Crossed { get; init; }

    /// <summary>Their posterior, if unit effects were asked for. <see cref="VisitPosteriors"/> then shows the nested units alone.</summary>
    public virtual Crossed.CrossedPosterior? CrossedPosterior => null;

    /// <summary>
    /// The error of the log-likelihood, and the largest error of an estimate in standard errors. They are NaN if they are unknown.
    /// </summary>
    public virtual (double LogLikelihood, double Shift) Error => (0, 0);

    /// <summary>What the user should know of the method's accuracy.</summary>
    public virtual IEnumerable<FitWarning> AccuracyWarnings() => [];

    /// <summary>The maxima under other rules, from the fewest nodes to the most, the fit's own included.</summary>
    public virtual IEnumerable<Refit> Refits(CancellationToken cancellation) => [];

    /// <summary>The maximum of the same model for other responses, or null if the search fails. Several may run at once.</summary>
    public virtual Replicate? Repeat(FitProblem other, CancellationToken cancellation) =>
        Estimators.FitQuietly(other, cancellation) is { Converged: true } found
            ? new Replicate(found.Problem.Parameters, found.X, found.LogLikelihood) : null;

    /// <summary>The rule that gives the clusters' scores on some rows. One adaptive point is exact for a closed form.</summary>
    public virtual QuadratureObjective RuleOn(FitProblem part) =>
        new(part, Array.ConvertAll(part.Parameters.Levels, _ => 1), adapted: true);

    /// <summary>The point with no variance at zero: the likelihood is stationary there, so a search would never leave.</summary>
    public double[] OffBoundary(double[] point, double effectScale)
    {
        double[] x = [.. point];
        for (int l = 0; l < Problem.Parameters.Levels.Length; l++)
        {
            foreach (int i in Problem.Parameters.Diagonal(l))
            {
                double least = OffBoundaryErrors * Math.Min(1 / Math.Sqrt(Math.Abs(Information[i][i])), effectScale);
                if (Math.Abs(x[i]) < least)
                    x[i] = Math.CopySign(least, x[i]);
            }
        }

        return x;
    }

    /// <summary>Shows the posterior of every unit in one part of the data to a visitor.</summary>
    /// <param name="part">The problem, on that part's rows.</param>
    /// <param name="x">The parameters.</param>
    /// <param name="forSlopes">Whether only the change of the posterior means with ψ is wanted, for which a cheaper rule may do.</param>
    /// <param name="visit">The visitor.</param>
    public abstract void VisitPosteriors(FitProblem part, double[] x, bool forSlopes, PosteriorVisitor visit);
}
