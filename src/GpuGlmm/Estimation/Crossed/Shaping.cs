using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// Gives a proposal the shapes of the crossed units' own posteriors, where they are far from normal.
/// See docs/methods/crossed-effects.md, "Units that are far from normal".
/// </summary>
internal static class Shaping
{
    /// <summary>
    /// A posterior's skewness is about its SD on the scale of the link, and it adds a sixth of its square to the variance of the log
    /// weights. Where the mean of those squares is below this, shapes gain too little to be worth a trace that takes a noticeable time.
    /// </summary>
    private const double NotableVariance = 0.04;

    /// <summary>Log weights with a smaller variance are worth 95% of their number, so shapes have nothing to gain.</summary>
    private const double EvenWeights = 0.05;

    /// <summary>The groups of a trace. More would remove little of what the units do to each other.</summary>
    private const int LeastGroups = 4, MostGroups = 16;

    /// <summary>The most Newton steps for the centre, which the shapes have already put near its best place.</summary>
    private const int CentreSteps = 4;

    /// <summary>A step of the centre with a smaller decrement would lower the variance of the log weights by no more than that.</summary>
    private const double CentreTolerance = 0.01;

    /// <summary>A unit whose median is this many SDs of the normal approximation from the centre has its mass in another mode.</summary>
    private const double OtherMode = 1.5;

    /// <summary>The search with shapes, if they are worth tracing and prove better than the normal proposal.</summary>
    public static JointState Apply(JointState normal)
    {
        CrossedModel model = normal.Proposal.Model;
        var plan = DrawPlan.For(model, normal.Rule);
        bool twoModes = model.EmptyEffects.Count > 0;
        if (!twoModes && plan.TraceGroups < LeastGroups && MeanVariance(normal.Proposal) < NotableVariance)
            return normal;
        Sample before = normal.Likelihood(plan.FewPairs).Sample(normal.X);
        int[] effects = [.. model.Effects.Terms.SelectMany(term => term.FirstEffects)];
        if ((!twoModes && before.Variance < EvenWeights) || Trace(normal, effects) is not { } shapes)
            return normal;

        double[] centre = [.. normal.Proposal.Centre];
        foreach (int j in effects)
            centre[j] += shapes[j]!.Mean / normal.Proposal.Curvature.Root(j);
        JointState shaped = normal with { Proposal = normal.Proposal with { Centre = centre, Scale = 1, Shapes = shapes } };
        (shaped, Sample sample) = Centred(shaped, plan.FewPairs);
        return sample.SureBound > before.SureBound ? shaped : normal;
    }

    /// <summary>The centre with each empty unit at the mode that holds its mass; null if all are there already.</summary>
    public static double[]? AtMainModes(JointState state)
    {
        int[] empty = [.. state.Proposal.Model.EmptyEffects.Order()];
        if (empty.Length == 0 || Trace(state, empty) is not { } shapes)
            return null;
        double[]? centre = null;
        foreach (int j in empty)
        {
            double median = shapes[j]!.Quantile(0.5).Value;
            if (Math.Abs(median) > OtherMode)
                (centre ??= [.. state.Proposal.Centre])[j] += median / state.Proposal.Curvature.Root(j);
        }

        return centre;
    }

    private static UnitShape?[]? Trace(JointState state, int[] effects)
    {
        int groups = Math.Clamp(DrawPlan.For(state.Proposal.Model, state.Rule).TraceGroups, LeastGroups, MostGroups);
        return new ShapeTrace(state.Proposal, state.Rule).Run(effects, groups);
    }

    /// <summary>The mean over units of the posterior variance of the first effect, on the scale of the link.</summary>
    private static double MeanVariance(Proposal proposal)
    {
        CrossedModel model = proposal.Model;
        double[][][] factors = model.Factors(proposal.X);
        return model.Effects.Terms.SelectMany(term => term.FirstEffects.Select(j => factors[term.Level][0][0] / proposal.Curvature.Root(j)))
            .Average(sd => Math.Pow(sd / model.Problem.EffectScale, 2));
    }

    /// <summary>
    /// Newton's method for the centre, on the mean log weight. A shape was traced with the other units at their centres, and this allows
    /// for their spread. The slope of log q has the mean zero, and nearly cancels the noise in that of g, so it is subtracted. For draws
    /// L⁻ᵀ e the curvature is L J L', where J holds each shape's information.
    /// </summary>
    private static (JointState State, Sample Sample) Centred(JointState state, int pairs)
    {
        SampledLikelihood likelihood = state.Likelihood(pairs);
        Sample sample = likelihood.Sample(state.X);
        LowerTriangle factor = state.Proposal.Curvature.Factor;
        double[] ofProposal = state.Proposal.MeanScore(pairs);
        for (int steps = 0; steps < CentreSteps && sample.IsFinite; steps++)
        {
            double[] slope = [.. sample.CentreGradient];
            factor.Forward(slope);
            slope = Dense.Add(slope, ofProposal, -1);
            double[] step = [.. slope.Select((own, j) => own / Math.Max(state.Proposal.Shapes![j]?.Information ?? 1, 1))];
            if (Dense.Dot(step, slope) < CentreTolerance)
                break;
            factor.Backward(step);
            Proposal moved = state.Proposal with { Centre = Dense.Add(state.Proposal.Centre, step) };
            Sample next = (likelihood with { Proposal = moved }).Sample(state.X);
            if (!(next.SureBound > sample.SureBound))
                break;
            (state, sample) = (state with { Proposal = moved }, next);
        }

        return (state, sample);
    }
}
