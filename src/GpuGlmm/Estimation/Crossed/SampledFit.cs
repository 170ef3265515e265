using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// Maximises the exact likelihood, with quadrature over the nested effects and draws of the crossed ones. It climbs without draws, raises
/// the points until they suffice, climbs with a few draws at equal weights, and ends with as many weighted draws as the estimates need.
/// That last stage is repeated until it ends near its proposal, with points that still suffice there.
/// </summary>
/// <param name="model">The model and data.</param>
/// <param name="requested">Each nested level's points, or null where they are to be chosen.</param>
/// <param name="iterations">The count of steps.</param>
internal sealed class SampledFit(CrossedModel model, int?[] requested, Iterations iterations)
{
    /// <summary>The decrement below which a last step is taken with a few draws, and that at which the search ends.</summary>
    private const double DrawnTolerance = 1, Tolerance = 1e-4;

    /// <summary>
    /// The squared distance from its ψ₀, in standard errors, up to which a proposal serves; and one that costs it nothing.
    /// </summary>
    private const double Reach = 1, Close = 0.01;

    /// <summary>A decrement under the observed information that is no failure to converge, beside the noise of the draws.</summary>
    private const double ConvergedDecrement = 3e-3;

    /// <summary>The points to begin again on, if a coarse rule has let a variance run away.</summary>
    private const int AmplePoints = 31;

    /// <summary>The stated error of the log-likelihood has this many standard errors of its noise, so that it is seldom exceeded.</summary>
    private const double NoiseErrors = 2;

    private const int MostProposals = 8, StepsPerProposal = 6;

    private readonly JointAscent ascent = new(model, iterations);
    private readonly AutoPoints auto = new(model.Nested, requested);

    public Estimate Run(Stages stages)
    {
        (JointState state, QuadratureError? ruleError) =
            stages.Resumed is { } logged ? (ascent.Resume(logged), null) : ChoosePoints(stages.Start);
        stages.BeginFinal();
        state = ascent.Climb(state, DrawPlan.For(model, state.Rule).SearchPairs, DrawnTolerance);
        state = Nearer(Shaping.Apply(state.Information is null ? ascent.Measured(state) : state));
        for (int round = 1; ; round++)
        {
            var plan = DrawPlan.For(model, state.Rule);
            SampledLikelihood likelihood = plan.Enough(state);
            var top = new QuasiNewton(iterations).Climb(Ascent.From(likelihood, state.X, state.Information), Tolerance, StepsPerProposal);
            Maximum maximum = ExtremeSlopes.AnchoredInformation(top, requested) ?? plan.Information(top);
            var information = Cholesky.OfNearest(maximum.Information);
            Position at =
                maximum.Escape is null || iterations.Exhausted ? top.At : LineSearch.Escape(likelihood, top.At, maximum.Escape) ?? top.At;
            if (!double.IsFinite(at.Value))
                throw new GlmmException(
                    "The likelihood overflowed during the search. Look for extreme values of the response, offset or covariates.");

            bool converged = at == top.At && information.Norm(at.Gradient) < ConvergedDecrement;
            bool near = information.Distance(at.X, state.X) < Reach;
            state = state with { Information = information };
            ruleError = ruleError?.MovedTo(model.NestedPart(at.X), AboutNested(information)) ?? RuleError(state, at.X);
            int[]? raised = auto.Raise(state.Rule, ruleError, AutoPoints.FinishSlack);
            if ((converged && near && raised is null) || round == MostProposals || iterations.Exhausted)
                return Describe(likelihood, at, state, ruleError, maximum.Information, converged && !iterations.Abandoned);
            if (raised is not null)
                (state, ruleError) = (state with { Rule = model.Rule(raised) }, null);
            state = Renewed(state, at.X);
        }
    }

    /// <summary>Climbs without draws, and raises the points until a finer rule would not overturn the estimates.</summary>
    private (JointState, QuadratureError?) ChoosePoints(double[] start)
    {
        const double Rough = JointAscent.RoughTolerance;
        ParameterMap nested = model.Nested.Parameters;
        int[] cheap = PointLimits.Cheap(nested, adapted: true), points = [.. requested.Select((count, l) => count ?? cheap[l])];
        points = PointLimits.Fits(nested, points) ? points : [.. requested.Select(count => count ?? 1)];
        JointState state = ascent.Climb(ascent.Begin(model.Rule(cheap.Zip(points, Math.Min)), start), 0, Rough);
        if (iterations.Abandoned)
        {
            int[] ample =
                PointLimits.Capped(nested, [.. requested.Select(count => count ?? AmplePoints)], Math.Max(points.Max(), AmplePoints));
            (iterations.Abandoned, points) = (false, ample);
            state = ascent.Climb(ascent.Begin(model.Rule(ample), model.Parameters.Start(model.Problem.Facts)), 0, Rough);
        }

        state = new CrossedStarts(model, iterations).Highest(ascent.AtMainModes(state, Rough), Height);
        ExtremeSlopes.RefuseCrossed(model, state.X);
        while (true)
        {
            if (!state.Rule.Points.SequenceEqual(points))
                state = ascent.AtMainModes(ascent.Climb(state with { Rule = model.Rule(points) }, 0, Rough), Rough);
            state = state.Information is null ? ascent.Measured(state) : state;
            QuadratureError error = RuleError(state, state.X);
            if (iterations.Exhausted || auto.Raise(state.Rule, error) is not { } raised)
                return (state, error);
            points = raised;
        }
    }

    /// <summary>
    /// Where the units have needed shapes, the normal proposal has led to a point some way from the maximum. A few draws close most of
    /// that gap, so that the many that follow are made where they are used.
    /// </summary>
    private JointState Nearer(JointState state)
    {
        for (int round = 0; round < MostProposals && state.Proposal.Shapes is not null && !iterations.Exhausted; round++)
        {
            var start = Ascent.From(WithFewDraws(state), state.X, state.Information);
            var top = new QuasiNewton(iterations).Climb(start, Close, StepsPerProposal);
            double moved = top.Curvature!.Distance(top.At.X, state.X);
            if (!(moved > Close))
                break;
            state = Renewed(state with { Information = top.Curvature }, top.At.X);
            if (moved < Reach)
                break;
        }

        return state;
    }

    private SampledLikelihood WithFewDraws(JointState state) =>
        state.Likelihood(DrawPlan.For(model, state.Rule).FewPairs, Weighting.Importance);

    /// <summary>About the exact log-likelihood at the maximum that a search without draws has come near.</summary>
    private double Height(JointState state)
    {
        JointState drawn = Renewed(state, state.X);
        return drawn.Top(WithFewDraws(drawn));
    }

    /// <summary>The search with a new proposal, fitted at ψ.</summary>
    private JointState Renewed(JointState state, double[] x)
    {
        model.ScanModes(state.Rule, x, state.Proposal.CentreAt(x));
        return Shaping.Apply(ascent.Climb(ascent.MovedTo(state, x), DrawPlan.For(model, state.Rule).SearchPairs, null));
    }

    /// <summary>
    /// The error of the nested model's rule at ψ. It is a sum over the nested units, so one draw of the crossed effects gives about its
    /// posterior mean, as their centre would not.
    /// </summary>
    private QuadratureError RuleError(JointState state, double[] x)
    {
        double[] u = state.Proposal.OriginAt(x);
        state.Proposal.ScalesAt(x).AddTo(model.Effects, state.Proposal.Draw(1)[0].F, 1, u);
        FitProblem given = model.Nested with { Likelihood = model.Nested.Likelihood.Given(model.Point(state.Rule, x, u).Offsets!) };
        var rule = new QuadratureObjective(given, [.. state.Rule.Points], adapted: true);
        return QuadratureError.Of(Ascent.From(rule, model.NestedPart(x), AboutNested(state.Information!)));
    }

    /// <summary>The information about the nested model's parameters, allowing for the crossed levels' variances.</summary>
    private Cholesky AboutNested(Cholesky information)
    {
        int count = model.Nested.Parameters.Count;
        double[][] covariance = information.Inverse();
        return Cholesky.OfNearest(Cholesky.OfNearest(Dense.Matrix(count, count, (i, j) => covariance[i][j])).Inverse());
    }

    private CrossedEstimate Describe(
        SampledLikelihood likelihood, Position at, JointState last, QuadratureError ruleError, double[][] information, bool converged)
    {
        Sample sample = likelihood.At(at.X);
        bool bound = likelihood.Weighting != Weighting.Importance;
        double gap = bound ? sample.Variance / 2 : 0;
        (double mcError, double shift) = sample.Error(likelihood.Weighting, last.Information!);
        return new CrossedEstimate(likelihood.Rule, CrossedPosterior.IsWanted(model.Problem.Options) ? Posterior(last, at.X) : null)
        {
            Problem = model.Problem,
            X = at.X,
            LogLikelihood = at.Value - (likelihood.Weighting == Weighting.Normal ? gap : 0),
            Information = information,
            Converged = converged,
            Objective = likelihood,
            Remaining = ruleError.Complete
                ? (ruleError.LogLikelihood + (bound ? gap : NoiseErrors * mcError), ruleError.Shift + shift) : (double.NaN, double.NaN),
            Advice = ruleError.Complete && ruleError.Shift < shift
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

    private CrossedPosterior Posterior(JointState state, double[] x)
    {
        Proposal proposal = Renewed(state, x).Proposal;
        return new CrossedPosterior(model, x, proposal.CentreAt, proposal.Covariance());
    }
}
