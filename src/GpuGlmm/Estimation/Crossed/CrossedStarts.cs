using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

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

    /// <summary>The decrement to which a maximum is climbed before it is compared.</summary>
    private const double RankingTolerance = 0.1;

    /// <param name="first">The maximum from the usual start.</param>
    /// <param name="height">The log-likelihood at the maximum that a search leads to, as the fit will compute it.</param>
    public JointState Highest(JointState first, Func<JointState, double> height)
    {
        if (first.Information is not { } information || iterations.Exhausted)
            return first;
        OtherStart[] starts = OtherStarts.All(model.Problem, first.X, information);
        if (starts.Length == 0)
            return first;

        double top = RoughValue(first.Proposal);
        double least = top - OtherStarts.RoughMargin - OtherStarts.RoughErrorOfUnit * model.Problem.Facts.Units.Sum();
        List<JointState> maxima = [first];
        foreach (OtherStart start in starts)
        {
            if (Climb(first, start, top - OtherStarts.StartMargin) is { } other && !maxima.Exists(known => AreNear(known, other))
                && RoughValue(other.Proposal) > least)
                maxima.Add(other);
        }

        // The nested modes that are kept for the next pass are those of the last search, so each is put back before it is used.
        var ascent = new JointAscent(model, iterations.Unreported(OtherSteps));
        double Rank(JointState state) => height(ascent.Again(state)) - ZeroStarts.Discount(model.Parameters, state.X);
        return ascent.Again(maxima.Count == 1 ? first : maxima.MaxBy(Rank)!);
    }

    /// <summary>The value without draws, which is Laplace's over the crossed effects. The curvature's sweep has found its parts.</summary>
    private double RoughValue(Proposal proposal)
    {
        (OuterCurvature at, double[] u) = (proposal.Curvature, proposal.Centre);
        double value = at.LogLikelihood - (Dense.Dot(u, u) + at.Factor.LogDeterminant(u.Length)) / 2;
        return model.WithPrior(new Evaluation(value, new double[proposal.X.Length]), proposal.X).Value;
    }

    /// <summary>That value, and twice what Newton's method expects to gain from the centre.</summary>
    private double Hope(Proposal proposal)
    {
        double[] slope = proposal.Curvature.Gradient[..proposal.Centre.Length];
        return RoughValue(proposal) + Dense.Dot(slope, proposal.Curvature.Factor.Solve(slope));
    }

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
        double[] centre = start.NearZero ? first.Proposal.CentreAt(start.X) : new double[model.Effects.Count];
        if (Proposal.At(model, first.Rule, start.X, centre, null) is not { } proposal || (start.NearZero && !(Hope(proposal) > floor)))
            return null;
        JointState state = ascent.Climb(new JointState(proposal, first.Rule), 0, null);
        state = ascent.AtMainModes(state, null);
        state = ascent.AtMainModes(ascent.Climb(state, 0, RankingTolerance), RankingTolerance);
        return count.Abandoned || state.Information is null ? null : state;
    }
}
