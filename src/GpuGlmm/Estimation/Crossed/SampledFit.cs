using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// Maximises the exact likelihood, with quadrature over the nested effects and draws of the crossed ones. It climbs without draws, raises
/// the points until they suffice, climbs with a few draws at equal weights, and ends with as many weighted draws as the estimates need.
/// </summary>
/// <param name="model">The model and data.</param>
/// <param name="requested">Each nested level's points, or null where they are to be chosen.</param>
/// <param name="iterations">The count of steps.</param>
internal sealed class SampledFit(CrossedModel model, int?[] requested, Iterations iterations)
{
    /// <summary>
    /// The decrements below which a last step is taken: without draws, and with a few. And that at which the search ends.
    /// </summary>
    private const double RoughTolerance = 3, DrawnTolerance = 1, Tolerance = 1e-4;

    /// <summary>The squared distance from its ψ₀, in standard errors, up to which a proposal serves.</summary>
    private const double Reach = 1;

    /// <summary>A decrement under the observed information that is no failure to converge, beside the noise of the draws.</summary>
    private const double ConvergedDecrement = 3e-3;

    /// <summary>The points to begin again on, if a coarse rule has let a variance run away.</summary>
    private const int AmplePoints = 31;

    /// <summary>The scans for second modes under one rule.</summary>
    private const int Scans = 2;

    private const int MostProposals = 5, StepsPerProposal = 6;

    private readonly JointAscent ascent = new(model, iterations);

    public Estimate Run(Stages stages)
    {
        JointState? resumed = stages.Resumed is { } logged ? AtMainModes(ascent.Resume(logged)) : null;
        (JointState state, QuadratureError ruleError) = resumed is null ? ChoosePoints(stages.Start) : (resumed, RuleError(resumed));
        stages.BeginFinal();
        var plan = DrawPlan.For(model, state.Rule);
        state = ascent.Climb(state, plan.SearchPairs, DrawnTolerance);
        for (int round = 1; ; round++)
        {
            state = state.Information is null ? ascent.Measured(state) : state;
            (SampledLikelihood likelihood, double noise, double shift) = plan.Enough(state);
            var top = new QuasiNewton(iterations).Climb(Ascent.From(likelihood, state.X, state.Information), Tolerance, StepsPerProposal);
            Maximum maximum = plan.Information(top);
            var information = Cholesky.OfNearest(maximum.Information);
            Position at =
                maximum.Escape is null || iterations.Exhausted ? top.At : LineSearch.Escape(likelihood, top.At, maximum.Escape) ?? top.At;
            double[] move = Dense.Add(at.X, state.X, -1);
            bool converged = at == top.At && information.Norm(at.Gradient) < ConvergedDecrement;
            bool done = (converged && Dense.Dot(move, Dense.Multiply(information.Matrix, move)) < Reach)
                || round == MostProposals || iterations.Exhausted || !double.IsFinite(at.Value);
            if (!done || CrossedPosterior.IsWanted(model.Problem.Options))
                state = ascent.Climb(MovedTo(state, at.X) with { Information = information }, plan.SearchPairs, null);
            if (done)
                return Describe(likelihood, at, state, ruleError, (noise, shift), maximum.Information, converged && !iterations.Abandoned);
        }
    }

    /// <summary>Climbs without draws, and raises the points until a finer rule would not overturn the estimates.</summary>
    private (JointState, QuadratureError) ChoosePoints(double[] start)
    {
        ParameterMap nested = model.Nested.Parameters;
        int[] cheap = PointLimits.Cheap(nested, adapted: true), points = [.. requested.Select((count, l) => count ?? cheap[l])];
        points = PointLimits.Fits(nested, points) ? points : [.. requested.Select(count => count ?? 1)];
        JointState state = ascent.Climb(ascent.Begin(model.Rule(cheap.Zip(points, Math.Min)), start), 0, RoughTolerance);
        if (iterations.Abandoned)
        {
            int[] ample =
                PointLimits.Capped(nested, [.. requested.Select(count => count ?? AmplePoints)], Math.Max(points.Max(), AmplePoints));
            (iterations.Abandoned, points) = (false, ample);
            state = ascent.Begin(model.Rule(ample), model.Parameters.Start(model.Problem.Facts));
        }

        var auto = new AutoPoints(model.Nested, requested);
        for (bool climbed = state.Information is not null && state.Rule.Points.SequenceEqual(points); ; climbed = false)
        {
            state = climbed ? state : ascent.Climb(state with { Rule = model.Rule(points) }, 0, RoughTolerance);
            state = AtMainModes(state);
            QuadratureError error = RuleError(state);
            if (iterations.Exhausted || auto.Raise(state.Rule, error) is not { } raised)
                return (state, error);
            points = raised;
        }
    }

    /// <summary>A unit that moves to a far mode changes the estimates, and may draw others after it, so the scan is repeated.</summary>
    private JointState AtMainModes(JointState state)
    {
        for (int round = 0; round < Scans && model.ScanModes(state.Rule, state.X, state.Proposal.Centre); round++)
            state = ascent.Climb(MovedTo(state, state.X), 0, RoughTolerance);
        return state;
    }

    /// <summary>The error of the nested model's rule, with the crossed effects at the centre.</summary>
    private QuadratureError RuleError(JointState state)
    {
        FitProblem given = model.Nested with
        {
            Likelihood = model.Nested.Likelihood.Given(model.Point(state.Rule, state.X, state.Proposal.Centre).Offsets!),
        };
        return QuadratureError.Of(Ascent.From(new QuadratureObjective(given, [.. state.Rule.Points], adapted: true),
            model.NestedPart(state.X)));
    }

    private JointState MovedTo(JointState state, double[] x) =>
        state with { Proposal = Proposal.At(model, state.Rule, x, state.Proposal.CentreAt(x), state.Proposal) ?? state.Proposal };

    private CrossedEstimate Describe(
        SampledLikelihood likelihood, Position at, JointState last, QuadratureError ruleError, (double Value, double Shift) noise,
        double[][] information, bool converged)
    {
        if (!double.IsFinite(at.Value))
            throw new GlmmException(
                "The likelihood overflowed during the search. Look for extreme values of the response, offset or covariates.");
        Sample sample = likelihood.At(at.X);
        bool bound = likelihood.Weighting != Weighting.Importance;
        double gap = bound ? sample.Variance / 2 : 0;
        double mcError = bound ? sample.Noise(Weighting.Equal, Cholesky.OfNearest(information)).LogLikelihood : noise.Value;
        return new CrossedEstimate(likelihood.Rule, CrossedPosterior.IsWanted(model.Problem.Options) ? Posterior(last.Proposal,
            at.X) : null)
        {
            Problem = model.Problem,
            X = at.X,
            LogLikelihood = at.Value - (likelihood.Weighting == Weighting.Normal ? gap : 0),
            Information = information,
            Converged = converged,
            Objective = likelihood,
            Remaining = ruleError.Complete
                ? (ruleError.LogLikelihood + (bound ? gap : mcError), ruleError.Shift + noise.Shift) : (double.NaN, double.NaN),
            Advice = ruleError.Complete && ruleError.Shift < noise.Shift
                ? $"Most of that is the noise of the draws: fits with another {OptionName.Seed} show it."
                : Array.IndexOf(requested, null) < 0 ? $"Use {OptionName.AutoPoints}, or more points."
                : $"State more points for {model.Problem.Spec.Levels[0].Group}, or simplify its effects.",
            Crossed = new CrossedSummary
            {
                Method = bound ? CrossedMethod.LowerBound : CrossedMethod.ImportanceSampling,
                Effects = model.Effects.Count,
                Draws = likelihood.Draws.Length,
                EffectiveDraws = sample.EffectiveDraws,
                MonteCarloError = mcError,
            },
        };
    }

    private CrossedPosterior Posterior(Proposal proposal, double[] x)
    {
        LowerTriangle covariance = proposal.Curvature.Factor.Inverse(model.Effects.Count);
        covariance.Scale(proposal.Scale * proposal.Scale);
        return new CrossedPosterior(model, x, proposal.CentreAt, covariance);
    }
}
