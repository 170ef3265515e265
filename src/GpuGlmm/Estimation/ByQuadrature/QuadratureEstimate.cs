using System.Globalization;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>An estimate whose likelihood is a sum over nodes.</summary>
/// <param name="Rule">The rule that it was found under.</param>
/// <param name="RuleError">What finer rules say of that one; null where the rule is exact, or the search has failed.</param>
internal sealed record QuadratureEstimate(QuadratureObjective Rule, QuadratureError? RuleError) : Estimate
{
    /// <summary>Quadrature matters once it moves an estimate by this many standard errors, or the log-likelihood by this much.</summary>
    public const double NotableShift = 0.1, NotableError = 0.5;

    /// <summary>Rows × nodes up to which a refit tries a rule finer than the fit's.</summary>
    private const double CheapTerms = 2e7;

    /// <summary>The decrements that a refit aims for, and at which it is still shown.</summary>
    private const double RefitTolerance = 1e-4, RefitLimit = 1e-2;

    /// <summary>The decrement at which a replicate takes its last step unchecked. That step is 0.03 standard errors at most.</summary>
    private const double RepeatTolerance = 1e-3;

    /// <summary>A refit starts near its maximum, so one that takes longer than this is left out.</summary>
    private const int RefitSteps = 30;

    private static readonly int[] Ladder = [1, 3, 5, 7, 11, 15, 21, 41, 85];

    public override (double LogLikelihood, double Shift) Error =>
        Rule.IsExact ? (0, 0) : RuleError is { Complete: true } error ? (error.LogLikelihood, error.Shift) : (double.NaN, double.NaN);

    public override IEnumerable<FitWarning> AccuracyWarnings()
    {
        if (RuleError is not { } error)
            yield break;
        if (!Problem.Parameters.IsConcave && Rule.Adapted && (Problem.Likelihood.ExamineModes(Rule.Point(X)).RaisedPivots
            || Problem.Parameters.Levels.Where((level, l) => level.Dimensions > 2 && Problem.Likelihood.HasFarMass[l]).Any()))
        {
            yield return new FitWarning("quadrature", "Some unit's posterior is flat on top, very skewed or has two peaks, so its nodes "
                + "may miss part of it. Check the fit with ordinary quadrature on many points.");
        }

        if (error.Complete && error.Shift <= NotableShift && error.LogLikelihood <= NotableError)
            yield break;
        double change = Problem.WeightScale * error.LogLikelihood;
        string group = Problem.Spec.Levels[Array.IndexOf(error.LevelShifts, error.LevelShifts.Max())].Group;
        string advice = !Rule.Adapted ? "Use adaptive quadrature."
            : Problem.Options is { Points: null, LevelPoints: null } ? $"State more points for {group}, or simplify its effects."
            : $"Use {OptionName.AutoPoints}, or more points for {group}.";
        yield return new FitWarning("quadrature", error.Complete
            ? string.Create(CultureInfo.InvariantCulture, $"The quadrature has not converged: a finer rule would move an estimate by up to "
                + $"{error.Shift:0.00} standard errors, and the log-likelihood by {change:0.00}. {advice}")
            : "There are too many random effects for any rule finer than Laplace's, so the error of that approximation is unknown.");
    }

    /// <summary>Refits under coarser rules than the fit's, and under finer ones while they are cheap.</summary>
    public override IEnumerable<Refit> Refits(CancellationToken cancellation)
    {
        ParameterMap parameters = Problem.Parameters;
        if (!Converged || Rule.Rippled || !Array.Exists(parameters.Levels, level => level.IsNormal))
            yield break;
        int[] own = [.. Rule.Points];
        var rules = new List<int[]> { own };
        foreach (int count in Ladder.Where(count => (count > 1 || Rule.Adapted) && count <= Math.Max(own.Max(), 15)))
        {
            int[] even = [.. own.Select((points, l) => parameters.Levels[l].IsNormal ? count : points)];
            bool cheap = PointLimits.Fits(parameters, even, Rule.Adapted)
                && PointLimits.Nodes(parameters, even, .., Rule.Adapted) * Problem.Size.Rows <= CheapTerms;
            int[] rule = cheap && count > own.Max() ? even : PointLimits.Capped(parameters, own, count);
            if (!rules.Exists(known => known.AsSpan().SequenceEqual(rule)))
                rules.Add(rule);
        }

        foreach (int[] rule in rules.OrderBy(rule => PointLimits.Nodes(parameters, rule, ..)))
        {
            var ascent = Ascent.From(Rule.With(rule), X, Cholesky.OfNearest(Information));
            ascent = rule == own ? ascent : new QuasiNewton(new Iterations(RefitSteps, null, cancellation)).Climb(ascent, RefitTolerance);
            if (ascent.Curvature!.Norm(ascent.At.Gradient) < RefitLimit)
                yield return new Refit(rule, ascent.At);
        }
    }

    /// <summary>
    /// Climbs from this maximum with this rule and information, which takes a few passes. Where that is not enough, or the likelihood
    /// may have several maxima, there is a whole search.
    /// </summary>
    public override Replicate? Repeat(FitProblem other, CancellationToken cancellation)
    {
        if (Rule.Rippled || ClassModels is not null || Problem.Prior is not null)
            return base.Repeat(other, cancellation);
        var ascent = Ascent.From(RuleOn(other), OffBoundary(X, other.EffectScale), Cholesky.OfNearest(Information));
        if (double.IsFinite(ascent.At.Value))
            ascent = new QuasiNewton(new Iterations(RefitSteps, null, cancellation)).Climb(ascent, RepeatTolerance);
        double[] step = ascent.Curvature!.Solve(ascent.At.Gradient);
        double decrement = Dense.Dot(step, ascent.At.Gradient);
        return decrement < RepeatTolerance && double.IsFinite(ascent.At.Value)
            ? new Replicate(other.Parameters, Dense.Add(ascent.At.X, step), ascent.At.Value + decrement / 2)
            : base.Repeat(other, cancellation);
    }

    public override QuadratureObjective RuleOn(FitProblem part) => new(part, [.. Rule.Points], Rule.Adapted);

    public override void VisitPosteriors(FitProblem part, double[] x, bool forSlopes, PosteriorVisitor visit)
    {
        // The mode of a posterior that is nearly normal moves as its mean does.
        bool modes =
            forSlopes && Rule.Adapted && !Array.Exists(part.Parameters.Levels, level => level is NormalLevel { AroundClasses: true });
        int[] points = modes ? PointLimits.Capped(part.Parameters, [.. Rule.Points], 1) : [.. Rule.Points];
        part.Likelihood.VisitPosteriors(new QuadratureObjective(part, points, Rule.Adapted).Point(x), visit);
    }
}
