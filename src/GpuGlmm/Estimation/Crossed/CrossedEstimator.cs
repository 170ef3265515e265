using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>Where a search in two stages begins.</summary>
/// <param name="Start">ψ for the cheap stage.</param>
/// <param name="Resumed">Where an earlier run left the final stage, if it got that far.</param>
/// <param name="BeginFinal">Logs the steps from then on as the final stage's.</param>
internal sealed record Stages(double[] Start, LoggedSearch? Resumed, Action BeginFinal);

/// <summary>
/// Fits a model with crossed levels: a linear one in closed form, any other by quadrature over the nested effects and draws of the crossed
/// ones, or on request by Laplace's approximation over both. See docs/methods/crossed-effects.md.
/// </summary>
internal sealed class CrossedEstimator : IEstimator
{
    public bool Suits(ModelShape shape, FamilyModel family, FitOptions options) => shape.IsCrossed;

    public void Check(DesignSpec spec, ParameterMap parameters, FitOptions options, long rows)
    {
        bool linear = parameters.Family.IsLinear;
        string? reason =
            options.HasClasses ? $"{OptionName.Classes} can't be used: a unit's class is summed out within its cluster"
            : options.LevelWeights is { Count: > 0 }
                ? $"{OptionName.LevelWeights} can't be used: they raise each cluster's likelihood to a power"
            : options.IsRobust ? "robust and survey standard errors can't be had: they compare independent clusters"
            : options.Optimizer == Optimizer.Em ? $"{OptionName.Optimizer} can't be EM: its steps take the clusters one by one"
            : options.Quadrature == QuadratureKind.Ordinary && !linear
                ? $"{OptionName.Quadrature} must be adaptive: the draws are built on the curvature at each cluster's mode"
            : null;
        string crossing = $"{spec.Levels[spec.Shape.Nested].Group} is crossed with {spec.Levels[0].Group}";
        if (reason is not null)
            throw new GlmmException($"{crossing}, so the data do not fall into separate clusters, and {reason}.");
        if (!linear)
            RequestedPoints(spec, parameters.Family, options, rows);
    }

    public Estimate Fit(FitProblem problem, Iterations iterations)
    {
        var model = new CrossedModel(problem, CrossedEffects.Of(problem)) { Cancellation = iterations.Cancellation };
        bool linear = problem.Parameters.Family.IsLinear;
        if (linear && problem.Spec.Shape.Dispersion is null)
            return new LinearCrossedFit(model, iterations).Run();
        RefuseConstantUnits(model);

        // With a formula for its residual SD a linear model has no closed form here, but Laplace's approximation is exact for it.
        int?[] points = linear ? [.. model.Nested.Parameters.Levels.Select(_ => (int?)1)]
            : RequestedPoints(problem.Spec, problem.Parameters.Family, problem.Options, problem.Size.Rows);

        // A checkpoint keeps the cheap search and the final one apart, so that the final one is not sent back to the other's maximum.
        int cheap = iterations.Reserve(2), count = problem.Parameters.Count;
        LoggedSearch? final = iterations.Follow(cheap + 1, count) is { } late && late.Points.Length == points.Length ? late : null;
        double[] start = iterations.Follow(cheap, count)?.X ?? problem.Parameters.Start(problem.Facts);
        var stages = new Stages(start, final, () => iterations.Follow(cheap + 1, count));
        iterations.Hopeless = x => problem.Parameters.IsRunaway(x, ParameterMap.LargestSd);
        Estimate estimate = Array.TrueForAll(points, count => count == 1)
            ? new LaplaceFit(model, iterations).Run(stages)
            : new SampledFit(model, points, iterations).Run(stages);
        return problem.Prior?.Separate(estimate) ?? estimate;
    }

    /// <summary>
    /// If no unit of a crossed level has two different outcomes, their posteriors grow so far from normal that a search would only end
    /// slowly in a wrong place.
    /// </summary>
    private static void RefuseConstantUnits(CrossedModel model)
    {
        if (Array.Find(model.Effects.Terms, term => UnitResponses.AreConstant(model.Problem, term.Level)) is not { } constant)
            return;
        string group = model.Problem.Spec.Levels[constant.Level].Group;
        throw new GlmmException($"The response never varies within a unit of {group}, so the variance of {group} has no finite "
            + "estimate. Analyse those units as single observations.");
    }

    /// <summary>The stated points of the nested levels. A crossed level has none, so it may be named only to ask for Laplace.</summary>
    private static int?[] RequestedPoints(DesignSpec spec, FamilyModel family, FitOptions options, long rows)
    {
        DesignSpec nested = spec.WithoutCrossed();
        var stated = (options.LevelPoints ?? new Dictionary<string, int>()).ToLookup(one => spec.ResolveLevel(one.Key) < spec.Shape.Nested);
        int?[] points = PointLimits.Requested(
            nested, new ParameterMap(nested, family), options with { LevelPoints = stated[true].ToDictionary() }, rows);
        foreach ((string group, int count) in stated[false])
        {
            if (count != 1 || !Array.TrueForAll(points, own => own == 1))
            {
                throw new GlmmException($"{group} is crossed, so its effects are drawn and have no quadrature points. State points for "
                    + $"{string.Join(" or ", nested.Levels.Select(level => level.Group))} only.");
            }
        }

        return points;
    }
}
