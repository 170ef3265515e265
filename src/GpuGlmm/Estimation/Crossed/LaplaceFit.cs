using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>Maximises Laplace's approximation over all random effects, and then measures its error by quadrature and draws.</summary>
internal sealed class LaplaceFit(CrossedModel model, Iterations iterations)
{
    /// <summary>The points of the rule that judges the approximation, for one effect at a level and for more.</summary>
    private const int JudgePoints = 9, FewerJudgePoints = 5;

    private readonly JointAscent ascent = new(model, iterations);

    public Estimate Run(Stages stages)
    {
        JointState state = stages.Resumed is { } logged ? ascent.Resume(logged) : Approach(stages.Start);
        stages.BeginFinal();
        var likelihood = new LaplaceLikelihood(state.Proposal);
        Maximum maximum = new QuasiNewton(iterations).Finish(Ascent.From(likelihood, state.X, state.Information));
        Position at = maximum.Position;
        if (!double.IsFinite(at.Value) || likelihood.Mode(at.X, move: true) is not var (u, curvature))
            throw new GlmmException(
                "The likelihood overflowed during the search. Look for extreme values of the response, offset or covariates.");
        bool exact = model.Parameters.Family.IsLinear;
        CrossedPosterior? posterior = CrossedPosterior.IsWanted(model.Problem.Options)
            ? CrossedPosterior.AtMode(model, at.X, maximum.Information, u, curvature, curvature.Factor.Inverse(u.Length))
            : null;
        return new CrossedEstimate(model.OnePoint(), posterior)
        {
            Problem = model.Problem,
            X = at.X,
            LogLikelihood = at.Value,
            Information = maximum.Information,
            Converged = maximum.Converged && !iterations.Abandoned,
            Objective = likelihood,
            Remaining = exact ? (0, 0) : Error(state, maximum, u),
            Advice = $"Use {OptionName.AutoPoints}.",
            Crossed = new CrossedSummary { Method = exact ? CrossedMethod.Exact : CrossedMethod.Laplace, Effects = u.Length },
        };
    }

    /// <summary>The cheaper search, which holds the rows' weights fixed in each step.</summary>
    private JointState Approach(double[] start)
    {
        JointState first = ascent.Climb(ascent.Begin(model.OnePoint(), start), 0, JointAscent.RoughTolerance);
        return new CrossedStarts(model, iterations).Highest(
            ascent.AtMainModes(first, JointAscent.RoughTolerance), state => state.Top(new LaplaceLikelihood(state.Proposal)));
    }

    private (double LogLikelihood, double Shift) Error(JointState state, Maximum maximum, double[] u)
    {
        ParameterMap nested = model.Nested.Parameters;
        double[] x = maximum.Position.X;
        model.ScanModes(state.Rule, x, u);
        int Points(LevelParameters level, int l) =>
            level.Dimensions > 1 ? FewerJudgePoints : model.Problem.Likelihood.HasFarMass[l] ? ModeScan.Points : JudgePoints;
        int[] points = PointLimits.Capped(nested, [.. nested.Levels.Select(Points)], ModeScan.Points);
        QuadratureObjective rule = model.Rule(points);
        if (points.Max() == 1 || Proposal.At(model, rule, x, u, state.Proposal) is not { } proposal)
            return (double.NaN, double.NaN);
        int pairs = DrawPlan.For(model, rule).SearchPairs;
        JointState judge = Shaping.Apply(ascent.Climb(new JointState(proposal, rule), pairs, null));
        Evaluation finer = judge.Likelihood(pairs, Weighting.Normal).Evaluate([x], move: false)[0];
        return (Math.Abs(finer.Value - maximum.Position.Value), Math.Sqrt(Cholesky.OfNearest(maximum.Information).Norm(finer.Gradient)));
    }
}
