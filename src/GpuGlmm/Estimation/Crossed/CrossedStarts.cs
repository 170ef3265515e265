using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>The first stage of a crossed fit: climbs without draws, from the usual start and from any other that may lead higher.</summary>
/// <param name="model">The model and data.</param>
/// <param name="iterations">The count of steps.</param>
internal sealed class CrossedStarts(CrossedModel model, Iterations iterations)
{
    /// <summary>The most steps from a start that may be discarded.</summary>
    private const int OtherSteps = 30;

    /// <summary>The squared distance, in standard errors, within which two rough maxima lead to the same exact one.</summary>
    private const double SameMaximum = 4;

    /// <summary>
    /// How far below the first maximum another start may be and still be followed: before it has been climbed, if it has only a variance
    /// changed; and after, with this much more for each unit, since the rough value of a unit with two modes can miss one.
    /// </summary>
    private const double StartMargin = 20, RoughMargin = 3, RoughErrorOfUnit = 0.05;

    /// <summary>The decrement to which a maximum is climbed before it is compared.</summary>
    private const double RankingTolerance = 0.1;

    /// <param name="first">The maximum from the usual start.</param>
    /// <param name="height">The log-likelihood at the maximum that a search leads to, as the fit will compute it.</param>
    public JointState Highest(JointState first, Func<JointState, double> height)
    {
        if (first.Information is not { } information || iterations.Exhausted)
            return first;
        var covariance = new Lazy<double[][]>(information.Inverse);
        OtherStart[] starts =
        [
            .. OtherStarts.For(model.Problem, first.X, i => information.Matrix[i][i]),
            .. ZeroStarts.For(model.Problem, first.X, i => covariance.Value[i][i]).Select(x => new OtherStart(x, NearZero: false)),
        ];
        if (starts.Length == 0)
            return first;

        double top = RoughValue(first), least = top - RoughMargin - RoughErrorOfUnit * model.Problem.Facts.Units.Sum();
        List<JointState> maxima = [first];
        foreach (OtherStart start in starts)
        {
            if (Climb(first, start, top - StartMargin) is { } other && !maxima.Exists(known => AreNear(known, other))
                && RoughValue(other) > least)
                maxima.Add(other);
        }

        // The nested modes that are kept for the next pass are those of the last search, so each is put back before it is used.
        var ascent = new JointAscent(model, iterations.Unreported(OtherSteps));
        JointState highest = maxima.Count == 1 ? first : maxima.MaxBy(state => height(ascent.Again(state)))!;
        return ascent.Again(highest);
    }

    private static double RoughValue(JointState state) => state.Likelihood(0).Evaluate([state.X], move: false)[0].Value;

    private static bool AreNear(JointState known, JointState other) =>
        known.Information!.Distance(Absolute(known), Absolute(other)) < SameMaximum;

    /// <summary>ψ with the sign of each column of a level's factor made positive, which changes no likelihood.</summary>
    private static double[] Absolute(JointState state)
    {
        ParameterMap parameters = state.Proposal.Model.Parameters;
        double[] x = [.. state.X];
        foreach ((int l, LevelParameters level) in parameters.Levels.Index())
        {
            double[][] factor = level.Factor(state.X.AsSpan(parameters.LevelRange(l)));
            foreach ((int e, (_, int column)) in level.Entries.Index())
                x[parameters.LevelRange(l).Start.Value + e] *= factor[column][column] < 0 ? -1 : 1;
        }

        return x;
    }

    /// <summary>
    /// The maximum from another start; null if the search fails, or if a start with a variance near zero is below the floor.
    /// </summary>
    private JointState? Climb(JointState first, OtherStart start, double floor)
    {
        Iterations count = iterations.Unreported(OtherSteps);
        var ascent = new JointAscent(model, count);
        if (Proposal.At(model, first.Rule, start.X, new double[model.Effects.Count], null) is not { } proposal)
            return null;
        JointState state = ascent.Climb(new JointState(proposal, first.Rule), 0, null);
        if (start.NearZero && !(RoughValue(state) > floor))
            return null;
        state = ascent.AtMainModes(state, null);
        state = ascent.AtMainModes(ascent.Climb(state, 0, RankingTolerance), RankingTolerance);
        return count.Abandoned || state.Information is null ? null : state;
    }
}
