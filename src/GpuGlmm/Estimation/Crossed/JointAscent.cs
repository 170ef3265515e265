using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>Where the search for ψ and for a proposal stands.</summary>
/// <param name="Proposal">The proposal, at the present ψ.</param>
/// <param name="Rule">The rule for the nested effects.</param>
/// <param name="Information">Roughly the information about ψ, once it has been measured.</param>
internal sealed record JointState(Proposal Proposal, QuadratureObjective Rule, Cholesky? Information = null)
{
    public double[] X => Proposal.X;

    public SampledLikelihood Likelihood(int pairs, Weighting weighting = Weighting.Equal) =>
        new(Proposal, Rule, Proposal.Draw(pairs), weighting);

    /// <summary>The height of an objective's maximum near this point, from a Newton step with the rough information.</summary>
    public double Top(IObjective objective)
    {
        Position here = Position.Of(objective, X);
        double height = (LineSearch.Backtrack(objective, here, Information!.Solve(here.Gradient)) ?? here).Value;
        return double.IsFinite(height) ? height : double.NegativeInfinity;
    }
}

/// <summary>
/// Newton's method for ψ and the centre together, on the mean log weight. Without draws that is Laplace's approximation over the crossed
/// effects, and its centre is their mode. With draws it is the variational bound, and its centre is their mean. Once the proposal's slopes
/// are those of the best centre, the Hessian has no terms between the two, and the steps are S⁻¹ ∂g/∂u and the usual one in ψ.
/// </summary>
internal sealed class JointAscent(CrossedModel model, Iterations iterations)
{
    /// <summary>The decrement below which a climb without draws takes its last step.</summary>
    public const double RoughTolerance = 3;

    /// <summary>The centre is too far off for a step in the variances while its decrement is above this, for each outer column.</summary>
    private const double FarOff = 10;

    /// <summary>A step leaves a centre near enough if its decrement was below 2, and this much more for each effect.</summary>
    private const double CentreTolerance = 0.01;

    /// <summary>Above this decrement in ψ, a climb with draws measures the information again. One without draws always does.</summary>
    private const double StaleDecrement = 25;

    /// <summary>A probe is repeated while the error of its slopes takes more than this share of its information.</summary>
    private const double SlopeError = 0.05;

    /// <summary>A probe's step as a share of its parameter, which is taken to be at least the second share of its size.</summary>
    private const double ProbeStep = 1e-4, LeastSize = 0.01;

    /// <summary>A last step that moves no variance parameter by this share of its size needs no line search.</summary>
    private const double ShortStep = 0.1;

    /// <summary>
    /// The range of the proposal's scale. A few units with one-sided posteriors can ask for a far smaller one, which would suit the bound
    /// but leave every other unit's draws too narrow for importance weights.
    /// </summary>
    private const double LeastScale = 0.95, MostScale = 1.5;

    /// <summary>The scans for second modes at one stage.</summary>
    private const int Scans = 2;

    private const int MostSteps = 60, MostProbes = 5;

    private readonly int p = model.Parameters.Fixed, m = model.Effects.Count;

    /// <summary>The search at ψ, with every crossed effect at zero.</summary>
    public JointState Begin(QuadratureObjective rule, double[] x) => new(
        Proposal.At(model, rule, x, new double[m], null) ?? throw new GlmmException(
            "The likelihood cannot be computed at the starting values. Look for extreme values of the response or offset."),
        rule);

    /// <summary>The search where an earlier run left it, with the centre found again.</summary>
    public JointState Resume(LoggedSearch logged) =>
        Measured(AtMainModes(Climb(Begin(model.Rule(logged.Points), logged.X), 0, null), null));

    /// <summary>The search at another ψ, with a normal proposal around the centre that the present one expects there.</summary>
    public JointState MovedTo(JointState state, double[] x, double[]? centre = null) => state with
    {
        Proposal = Proposal.At(model, state.Rule, x, centre ?? state.Proposal.CentreAt(x), state.Proposal) ?? state.Proposal,
    };

    /// <summary>
    /// The same search, after the nested modes that are kept between passes have been left elsewhere, if that can matter.
    /// </summary>
    public JointState Again(JointState state)
    {
        if (model.Parameters.IsConcave)
            return state;
        Array.Clear(model.Problem.Likelihood.HasFarMass);
        model.ScanModes(state.Rule, state.X, state.Proposal.Centre);
        return MovedTo(state, state.X);
    }

    /// <summary>
    /// Moves the nested and the crossed units to the modes that hold their mass, and climbs without draws. That changes the estimates, and
    /// may draw other units after them, so it is repeated.
    /// </summary>
    /// <param name="state">The search.</param>
    /// <param name="tolerance">As for <see cref="Climb"/>.</param>
    public JointState AtMainModes(JointState state, double? tolerance)
    {
        for (int round = 0; round < Scans; round++)
        {
            bool farMass = model.ScanModes(state.Rule, state.X, state.Proposal.Centre);
            double[]? centre = Shaping.AtMainModes(state);
            if (!farMass && centre is null)
                break;
            state = Climb(MovedTo(state, state.X, centre), 0, tolerance);
        }

        return state;
    }

    /// <summary>Takes steps until one began within the tolerance of the top, or none helps.</summary>
    /// <param name="state">The start.</param>
    /// <param name="pairs">The pairs of draws.</param>
    /// <param name="tolerance">The decrement in ψ; null to hold ψ and move only the proposal.</param>
    public JointState Climb(JointState state, int pairs, double? tolerance)
    {
        for (int steps = 0; steps < MostSteps && !(tolerance is not null && iterations.Exhausted); steps++)
        {
            SampledLikelihood likelihood = state.Likelihood(pairs);
            Sample sample = likelihood.Sample(state.X);
            (double value, double[] gradient) = likelihood.Estimate(sample, state.X);
            double[] shift = state.Proposal.Curvature.Factor.Solve(sample.CentreGradient), step = new double[gradient.Length];
            double offCentre = Dense.Dot(shift, sample.CentreGradient);
            if (!double.IsFinite(value))
                break;
            if (tolerance is not null)
                (state, gradient, step) = StepInParameters(state, pairs == 0 ? sample : null, gradient, sample.CentreGradient, offCentre);

            bool last = Dense.Dot(step, gradient) <= (tolerance ?? 0) && offCentre < 2 + CentreTolerance * m;
            var joint = new Joint(likelihood with { Proposal = state.Proposal });
            var at = new Position([.. new double[m], .. state.X], value, [.. sample.CentreGradient, .. gradient]);
            double[] direction = [.. shift, .. step];
            bool small = last && Enumerable.Range(p, step.Length - p).All(i => Math.Abs(step[i]) < ShortStep * model.Size(i));
            if ((small ? at with { X = Dense.Add(at.X, direction) } : LineSearch.Backtrack(joint, at, direction)) is not { } next)
                break;
            double[] x = next.X[m..];
            double scale = state.Proposal.Scale / (sample.Stiffness > 0 ? Math.Sqrt(sample.Stiffness) : 1);
            Proposal moved = state.Proposal with { Scale = Math.Clamp(scale, LeastScale, MostScale) };
            if (Proposal.At(model, state.Rule, x, Dense.Add(moved.CentreAt(x), next.X[..m]), moved) is not { } proposal)
                break;
            state = state with { Proposal = proposal };
            if (tolerance is not null)
                iterations.Record(QuasiNewton.Stage, likelihood, new Position(x, next.Value, gradient));
            if (last)
                break;
        }

        return state;
    }

    /// <summary>
    /// Measures the information, and corrects the slopes, by one probe for each parameter that is not a fixed effect. A probe also changes
    /// the slope of g in u, by some r. The centre should have moved S⁻¹ r further, which would have gained r'S⁻¹ r.
    /// </summary>
    /// <param name="state">The search.</param>
    /// <param name="here">The evaluation without draws at its point, if there is one.</param>
    public JointState Measured(JointState state, Sample? here = null)
    {
        (double[] x, SampledLikelihood likelihood) = (state.X, state.Likelihood(0));
        here ??= likelihood.Sample(x);
        double[] gradient = likelihood.Estimate(here, x).Gradient;
        double[][] slopes = [.. state.Proposal.Slopes], rows = new double[x.Length][], pulls = Dense.Matrix(x.Length, m, (_, _) => 0);
        likelihood.FixedInformation(x).CopyTo(rows, 0);
        for (int i = p; i < x.Length; i++)
        {
            double step = ProbeStep * Math.Max(Math.Abs(x[i]), LeastSize * model.Size(i));
            double[] probe = Dense.Add(x, Dense.Basis(x.Length, i, step));
            for (int round = 0; round < MostProbes; round++)
            {
                double[] further = Dense.Add(slopes[i], state.Proposal.Slopes[i], -1);
                Sample near = likelihood.Sample(probe, Dense.Scale(further, step));
                if (!near.IsFinite)
                    return state with { Information = state.Information ?? Cholesky.Of(Dense.Identity(x.Length)) };
                pulls[i] = Dense.Scale(Dense.Add(near.CentreGradient, here.CentreGradient, -1), 1 / step);
                rows[i] = Dense.Scale(Dense.Add(gradient, likelihood.Estimate(near, probe).Gradient, -1), 1 / step);
                double[] correction = state.Proposal.Curvature.Factor.Solve(pulls[i]);
                slopes[i] = Dense.Add(slopes[i], correction);
                if (Dense.Dot(correction, pulls[i]) < SlopeError * Math.Abs(rows[i][i] - Dense.Dot(Dense.Add(further, correction),
                    pulls[i])))
                    break;
            }
        }

        // The gradients were taken along the earlier slopes, and what the corrections gain is known from the probes.
        double[][] changes = [.. slopes.Zip(state.Proposal.Slopes, (now, before) => Dense.Add(now, before, -1))];
        double Entry(int i, int j) => rows[i][j] - Dense.Dot(changes[j], pulls[i]);
        double[][] information = Dense.Matrix(x.Length, x.Length, (i, j) =>
            i < p ? (j < p ? rows[i][j] : rows[j][i]) : j < p ? rows[i][j] : (Entry(i, j) + Entry(j, i)) / 2);
        return new JointState(state.Proposal with { Slopes = slopes }, state.Rule, Cholesky.OfNearest(information));
    }

    /// <summary>The step in ψ, with the state and the gradient as they are after any new measurement.</summary>
    private (JointState, double[] Gradient, double[] Step) StepInParameters(
        JointState state, Sample? withoutDraws, double[] gradient, double[] centreGradient, double offCentre)
    {
        double[] fixedStep = Cholesky.OfNearest(state.Proposal.Curvature.FixedInformation(p)).Solve(gradient[..p]);
        if (offCentre + Dense.Dot(fixedStep, gradient) > FarOff * model.Outer)
            return (state, gradient, [.. fixedStep, .. new double[gradient.Length - p]]);
        if (withoutDraws is not null || !(state.Information?.Norm(gradient) < StaleDecrement))
        {
            double[][] before = state.Proposal.Slopes, after = (state = Measured(state, withoutDraws)).Proposal.Slopes;
            gradient = [.. gradient.Select((slope, i) => slope + Dense.Dot(Dense.Add(after[i], before[i], -1), centreGradient))];
        }

        return (state, gradient, state.Information!.Solve(gradient));
    }

    /// <summary>The mean log weight as a function of a shift of the centre, and then ψ.</summary>
    private sealed class Joint(SampledLikelihood likelihood) : IObjective
    {
        private readonly int m = likelihood.Proposal.Centre.Length;

        public IReadOnlyList<int> Points => likelihood.Points;

        public int FixedCount => m + likelihood.FixedCount;

        public double Size(int parameter) => parameter < m ? 1 : likelihood.Size(parameter - m);

        public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move) => [.. at.Select(both =>
        {
            Sample sample = likelihood.Sample(both[m..], both[..m]);
            (double value, double[] gradient) = likelihood.Estimate(sample, both[m..]);
            return new Evaluation(value, [.. sample.CentreGradient, .. gradient]);
        })];

        public double[][] FixedInformation(double[] x) => throw new NotSupportedException("Only a line search uses this objective.");
    }
}
