using System.Globalization;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>An estimate of a model with crossed levels.</summary>
/// <param name="Rule">The rule for the nested effects.</param>
/// <param name="Posterior">The crossed effects' posterior; null if no unit effects were asked for.</param>
internal sealed record CrossedEstimate(QuadratureObjective Rule, CrossedPosterior? Posterior) : Estimate
{
    /// <summary>The error of the log-likelihood, and the largest of an estimate in standard errors.</summary>
    public (double LogLikelihood, double Shift) Remaining { get; init; }

    /// <summary>What would make that error smaller.</summary>
    public string Advice { get; init; } = "";

    public override (double LogLikelihood, double Shift) Error => Remaining;

    public override CrossedPosterior? CrossedPosterior => Posterior;

    public override IEnumerable<FitWarning> AccuracyWarnings()
    {
        bool bound = Crossed is { IsLowerBound: true };
        string error = Remaining.LogLikelihood.ToString("0.00", CultureInfo.InvariantCulture);
        if (bound)
        {
            yield return new FitWarning("bound", "The crossed effects are too many and too far from normal for importance sampling, so the "
                + $"log-likelihood is a lower bound, about {error} too low. AIC, BIC and likelihood-ratio tests share that "
                + "error, so prefer the Wald tests.");
        }

        if (Remaining.Shift <= QuadratureEstimate.NotableShift && (bound || Remaining.LogLikelihood <= QuadratureEstimate.NotableError))
            yield break;
        string shift = Remaining.Shift.ToString("0.00", CultureInfo.InvariantCulture);
        yield return new FitWarning("quadrature", double.IsNaN(Remaining.Shift + Remaining.LogLikelihood)
            ? $"The error of the integration over the random effects could not be measured. {Advice}"
            : $"The integration over the random effects is not exact: it may have moved an estimate by {shift} standard errors, and the "
                + $"log-likelihood by {error}. {Advice}");
    }

    /// <summary>The nested units' posteriors, given that the crossed effects are at their means.</summary>
    public override void VisitPosteriors(FitProblem part, double[] x, bool forSlopes, PosteriorVisitor visit)
    {
        CrossedModel model = Posterior!.Model;
        part.Likelihood.VisitPosteriors(model.Point(forSlopes ? model.OnePoint() : Rule, x, Posterior.MeanAt(x)), visit);
    }
}

/// <summary>
/// A normal approximation to the posterior of the standardised crossed effects u at the estimates, exact in a linear model.
/// </summary>
/// <param name="Model">The model.</param>
/// <param name="X">The estimates.</param>
/// <param name="MeanAt">The mean, at any ψ near them.</param>
/// <param name="Covariance">The covariance.</param>
internal sealed record CrossedPosterior(CrossedModel Model, double[] X, Func<double[], double[]> MeanAt, LowerTriangle Covariance)
{
    private const double ProbeStep = 1e-3;

    public static bool IsWanted(FitOptions options) => (options.Details & (FitDetails.Effects | FitDetails.Residuals)) != 0;

    /// <summary>The posterior around the joint mode, which moves by S⁻¹ times the change in the slope of g.</summary>
    /// <param name="model">The model.</param>
    /// <param name="x">The estimates.</param>
    /// <param name="information">The information about them, which sets the steps of the differences.</param>
    /// <param name="mode">u at the mode.</param>
    /// <param name="curvature">The curvature there.</param>
    /// <param name="covariance">S⁻¹.</param>
    public static CrossedPosterior AtMode(
        CrossedModel model, double[] x, double[][] information, double[] mode, OuterCurvature curvature, LowerTriangle covariance)
    {
        double[] steps = [.. x.Select((value, i) => ProbeStep * Math.Min(1 / Math.Sqrt(Math.Abs(information[i][i])), 1 + Math.Abs(value)))];
        double[][] points = [.. steps.Select((step, i) => Dense.Add(x, Dense.Basis(x.Length, i, step))), x];
        double[][] scores = Array.ConvertAll(points, at =>
        {
            double[] score =
                model.Problem.Likelihood.Sweep([model.Point(model.OnePoint(), at, mode)], mode.Length, move: false, needMode: true,
                (context, _, sums) => model.Effects.AddScores(context, context.Planes.Rows.Scratch, sums));
            model.Effects.TransposeTimes(model.Factors(at), score);
            return score;
        });
        double[][] slopes = [.. steps.Select((step, i) =>
            Dense.Scale(curvature.Factor.Solve(Dense.Add(scores[i], scores[^1], -1)), 1 / step))];
        return new CrossedPosterior(
            model, x, at => Enumerable.Range(0, x.Length).Aggregate(mode, (u, i) => Dense.Add(u, slopes[i], at[i] - x[i])), covariance);
    }

    /// <summary>Shows each batch of one part of the data to a visitor, at the mode of its nested effects.</summary>
    public void VisitModes(FitProblem part, Action<NestedElimination> visit)
    {
        double[][][] factors = Model.Factors(X);
        part.Likelihood.Sweep([Model.Point(Model.OnePoint(), X, MeanAt(X))], 1, move: false, needMode: true,
            (context, mode, _) => visit(Model.AtMode(context, mode!, factors).Elimination));
    }
}
