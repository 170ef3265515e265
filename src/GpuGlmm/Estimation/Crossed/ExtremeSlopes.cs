using System.Globalization;
using GpuGlmm.Design;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// What a fit by draws does about a random slope on a covariate with a far outlier, which gives a posterior a sharp edge.
/// </summary>
internal static class ExtremeSlopes
{
    /// <summary>The draws cannot follow such an edge at a crossed level, and the search would end anywhere.</summary>
    public static void RefuseCrossed(CrossedModel model, double[] x)
    {
        FitProblem problem = model.Problem;
        CrossedTerm? steep = Array.Find(model.Effects.Terms, term => Steepness.Of(problem, x, term.Level).DefeatsDraws);
        if (steep is null || problem.Parameters.Family.IsContinuous)
            return;
        LevelSpec level = problem.Spec.Levels[steep.Level];
        IEnumerable<double> sizes = problem.Spec.Shape.Levels[steep.Level].Columns.Select(column => problem.Facts.LargestZ[column]);
        (string slope, double size) = level.Terms.Zip(sizes).MaxBy(effect => effect.Second);
        throw new GlmmException(string.Create(CultureInfo.InvariantCulture,
            $"{slope} has a value about {size:N0} times its usual spread, so a slope on it at the crossed level {level.Group} cannot be "
            + $"integrated. If that value is a code for a missing one, name it with {OptionName.MissingValues}. Otherwise transform "
            + $"{slope}, or remove the slope."));
    }

    /// <summary>
    /// The information from values with anchored nodes, where an edge at a nested level spoils the differences of the gradient; else null.
    /// The draws meet the ripples at random, so the gradient itself only gains noise.
    /// </summary>
    /// <param name="top">The maximum.</param>
    /// <param name="requested">Each nested level's points, or null where they are chosen.</param>
    public static Maximum? AnchoredInformation(Ascent<SampledLikelihood> top, int?[] requested)
    {
        (SampledLikelihood likelihood, Position at, Cholesky? rough) = top;
        CrossedModel model = likelihood.Proposal.Model;
        bool rippled = new RuleSwitch(model.Nested, requested).Rule([.. likelihood.Points], adapted: true, model.NestedPart(at.X)).Rippled;
        if (!rippled || model.Parameters.Family.RangeSign != 0)
            return null;
        var differences = new ValueDifferences(
            points => Array.ConvertAll(points, x => likelihood.ValueAround(at.X, x)), rough!, ValueDifferences.ShortStep);
        double[][] information = Dense.Sandwich(rough!.Lower, differences.Quadratic(at).Information);
        return new Maximum(at, information, new double[at.X.Length], Converged: true, Escape: null);
    }
}
