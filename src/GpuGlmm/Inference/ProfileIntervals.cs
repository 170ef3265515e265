using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>Replaces a fit's Wald intervals by profile-likelihood ones.</summary>
internal sealed class ProfileIntervals(GlmmFit fit, Estimate estimate, CancellationToken cancellation)
{
    /// <summary>
    /// The first guess at a standard error is held to a quarter of the range of a correlation, and is the second figure for one on the
    /// boundary, which has none.
    /// </summary>
    private const double WidestFirstStep = 0.5, BoundaryFirstStep = 0.3;

    private readonly FittedModel model = fit.Model;
    private readonly ParameterMap parameters = estimate.Problem.Parameters;
    private readonly UserScale scale = new(fit.Model.Spec, estimate.Problem.Parameters);
    private readonly ProfileLikelihood profile =
        new(estimate, fit.Model.Covariance, ChiSquare.NormalBound(fit.ConfidenceLevel) / Math.Sqrt(estimate.Problem.WeightScale),
            cancellation);
    private readonly List<string> failed = [];

    /// <summary>The effects, by level, whose SD has a lower limit of zero. A level's SDs are profiled before its correlations.</summary>
    private readonly HashSet<(int Level, int Effect)> mayBeZero = [];

    public GlmmFit Apply()
    {
        if (!fit.Converged)
            return Warn(fit, "A profile needs a maximum to start from, so the intervals are Wald's.");
        GlmmFit profiled = Quantity.Map(fit, Interval) with { Intervals = IntervalMethod.Profile };
        return failed.Count == 0
            ? profiled
            : Warn(profiled, $"The profile of {string.Join("; ", failed)} could not be followed to a limit, "
            + "which is left out. The likelihood may be flat there, or have another maximum.");
    }

    private static GlmmFit Warn(GlmmFit fit, string message) =>
        fit with { Warnings = [.. fit.Warnings, new FitWarning("profile", message)] };

    private Coefficient Interval(Quantity quantity, Coefficient c)
    {
        if (c.Estimate is null || quantity.IsConstant(c))
            return c;
        (QuantityKind kind, int i, int l, int k) = quantity;
        bool ofClass = kind is QuantityKind.Probability or QuantityKind.Location;
        bool ofLevel = kind is QuantityKind.Sd or QuantityKind.Correlation;

        // With classes, a figure without a standard error is fixed by their number or is arbitrary.
        if (c.StandardError is null && fit.ClassCandidates.Count > 0 && !(ofLevel && parameters.Levels[l].Classes == 0))
            return c;
        // As an SD tends to zero its correlations cease to matter, so the likelihood comes as near that limit with any of them.
        if (kind == QuantityKind.Correlation && UserScale.Pairs(fit.Random[l].Sds.Count)[i] is var (row, column)
            && (mayBeZero.Contains((l, row)) || mayBeZero.Contains((l, column))))
            return c with { Lower = -1, Upper = 1 };
        ClassScale? classes = ofClass ? new ClassScale(model.Spec, parameters, l) : null;
        Func<double[], double> g = kind switch
        {
            QuantityKind.Fixed => x => scale.Fixed(x)[model.Spec.Coefficients[i].Column],
            QuantityKind.Threshold => x => scale.Auxiliary(x)[i],
            QuantityKind.Dispersion => x => Math.Log(scale.Auxiliary(x)[0]),
            QuantityKind.Zero => x => scale.Zero(x)[model.Spec.Zero!.Coefficients[i].Column],
            QuantityKind.LogDispersion => x => scale.LogDispersion(x)[model.Spec.Dispersion!.Coefficients[i].Column],
            QuantityKind.Sd => x => scale.Sds(l, x)[i],
            QuantityKind.Probability => x => classes!.Probabilities(x)[k],
            QuantityKind.Location => x => classes!.Locations(x)[k * fit.Random[l].Sds.Count + i],
            _ => x => scale.Correlations(l, x)[i],
        };
        double[] start = OffBoundary(estimate.X);
        double width = Math.Sqrt(UserScale.CovarianceOf(x => [g(x)], start, model.Covariance)[0][0]);
        width *= Math.Sqrt(estimate.Problem.WeightScale);
        width = kind is QuantityKind.Correlation or QuantityKind.Dispersion ? Math.Min(width > 0 ? width : 1, WidestFirstStep) : width;
        width = kind == QuantityKind.Correlation && c.StandardError is null ? BoundaryFirstStep : width > 0 ? width : g(start);

        double? Limit(double bound)
        {
            double limit = profile.Limit(g, bound, width, OffBoundary);
            string name = ofLevel
                ? $"{(kind == QuantityKind.Sd ? "the SD" : "the correlation")} of {c.Name} in {fit.Random[l].Group}"
                : c.Name;
            name += ofClass ? $" of class {k + 1} in {fit.Random[l].Group}" : "";
            if (kind == QuantityKind.Sd && limit == 0)
                mayBeZero.Add((l, i));
            if (double.IsNaN(limit) && !failed.Contains(name))
                failed.Add(name);
            return Wald.Finite(kind == QuantityKind.Dispersion ? Math.Exp(limit) : limit);
        }

        return c with
        {
            Lower = Limit(
                kind is QuantityKind.Sd or QuantityKind.Probability ? 0 : kind == QuantityKind.Correlation ? -1 : double.NegativeInfinity),
            Upper = Limit(kind is QuantityKind.Correlation or QuantityKind.Probability ? 1 : double.PositiveInfinity),
        };
    }

    private double[] OffBoundary(double[] point) => estimate.OffBoundary(point, LevelCheck.EffectScale(estimate, -1));
}
