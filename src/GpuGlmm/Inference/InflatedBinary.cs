using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Inference;

/// <summary>
/// Zero inflation of a response with one trial. A row then has only the probability (1 - π) μ, so π is told from μ by the shape of the link
/// and of the random effects, if at all. Where it is not, the likelihood has a curved ridge. The search ends a little off its crest, so the
/// information shows the ridge as vast variances, and not always as a flat direction.
/// </summary>
internal static class InflatedBinary
{
    /// <summary>A standardised coefficient of the log odds with a standard error of 10 could put π anywhere between 0 and 1.</summary>
    private const double VastVariance = 100;

    /// <summary>
    /// Below these log odds, about one in a thousand, π has left the ridge for its boundary, where the model is the plain one.
    /// </summary>
    private const double Vanished = -7;

    public static bool Is(FitProblem problem)
    {
        DesignSpec spec = problem.Spec;
        if (spec.Shape.Zeros != ZeroKind.Inflated || spec.Response.Kind != ResponseKind.Binomial)
            return false;
        bool statesTrials = spec.Response.WeightsAreTrials || ResponseReader.IsPair(spec.Parse().Response);
        return problem.Size.UnitWeights || !statesTrials;
    }

    /// <summary>Whether the estimate is an arbitrary point of the ridge. The mean's coefficients are then arbitrary too.</summary>
    public static bool IsOnRidge(Estimate estimate, Identification identification)
    {
        ParameterMap parameters = estimate.Problem.Parameters;
        (int first, int count) = parameters.ZeroRange.GetOffsetAndLength(parameters.Count);
        bool undetermined = Enumerable.Range(first, count)
            .Any(i => identification.Flat[i] || !(identification.Covariance[i][i] < VastVariance));
        bool vanished = DesignColumn.Constant(parameters.Shape.Zero!.Columns).All(c => estimate.X[first + c] < Vanished);
        return undetermined && !vanished;
    }

    public static FitWarning Warning(bool onRidge)
    {
        string consequence = onRidge
            ? "Other coefficients fit equally well, so those of the mean and of the zeros are arbitrary, and have no standard errors."
            : "The two formulas' coefficients are told apart only by the shape of the link and of any random effects.";
        return new FitWarning("unidentified", "Every row has one trial, so a structural zero looks like any other failure. "
            + $"{consequence} Leave out the zero inflation, or write the response as cbind(successes, failures).");
    }
}
