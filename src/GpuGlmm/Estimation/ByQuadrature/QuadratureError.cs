using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>What a finer rule changes at one point.</summary>
/// <param name="Value">The finer rule's log-likelihood less the present one's.</param>
/// <param name="Slope">The gradient of that change.</param>
internal sealed record RuleChange(double Value, double[] Slope)
{
    /// <summary>The change after a move, to first order.</summary>
    public RuleChange MovedBy(double[] move) => this with { Value = Value + Dense.Dot(Slope, move) };

    public RuleChange Add(RuleChange other, double scale = 1) => new(Value + scale * other.Value, Dense.Add(Slope, other.Slope, scale));

    /// <summary>How far the change would move any estimate, at most, in standard errors.</summary>
    public double Shift(Cholesky information) => Math.Sqrt(information.Norm(Slope));
}

/// <summary>
/// The error of a quadrature rule at a point, from finer rules there. The errors of the levels nearly add, so each level is refined alone.
/// See docs/methods.md, "Points and the quadrature error".
/// </summary>
/// <param name="X">Where the rules were compared.</param>
/// <param name="Levels">The change from refining each level.</param>
/// <param name="Information">The information there, which measures shifts.</param>
/// <param name="Complete">False if some level's finer rule was too large to evaluate.</param>
internal sealed record QuadratureError(double[] X, RuleChange[] Levels, Cholesky Information, bool Complete)
{
    /// <summary>A level that needs more points than this converges slowly and in waves.</summary>
    private const int SlowPoints = 15;

    /// <summary>The fewest points that see the spread of a posterior.</summary>
    private const int SpreadPoints = 3;

    /// <summary>The rows × nodes of a finer rule that takes no time to speak of; and of one that a hard integrand is worth.</summary>
    private const double FreeTerms = 1e6, HardTerms = 1e7;

    /// <summary>For a hard innermost integrand in large data, the finer rule may have this many times its usual nodes.</summary>
    private const double HardFactor = 3;

    /// <summary>A judge with more than this many times the nodes of the least one is dear, and is asked after it.</summary>
    private const double DearFactor = 4;

    /// <summary>
    /// The largest move of any parameter over which the change is taken to be linear. Its waves are some ten times as long.
    /// </summary>
    private const double LinearRange = 0.02;

    /// <summary>The points of the rule that was judged, if it is adaptive.</summary>
    private IReadOnlyList<int>? Points { get; init; }

    /// <summary>What refining all levels together changes beyond the sum of their own changes, where that has been measured.</summary>
    private RuleChange? Interaction { get; init; }

    public RuleChange Total => Levels.Append(Interaction).OfType<RuleChange>().Aggregate((a, b) => a.Add(b));

    /// <summary>The estimated error of the log-likelihood. The levels' errors do not add exactly, so they may not cancel wholly.</summary>
    public double LogLikelihood => Math.Max(Math.Abs(Total.Value), Levels.Sum(level => Math.Abs(level.Value)) / 2);

    public double Shift => Total.Shift(Information);

    public double[] LevelShifts => Array.ConvertAll(Levels, level => level.Shift(Information));

    /// <param name="ascent">The rule and the point.</param>
    /// <param name="tooLarge">Recognises an error for which the rule will be left, so that no dear judge need refine it.</param>
    /// <param name="earlier">The error of the rule before this one.</param>
    public static QuadratureError Of(
        Ascent<QuadratureObjective> ascent, Func<QuadratureError, bool>? tooLarge = null, QuadratureError? earlier = null)
    {
        (QuadratureObjective objective, Position at, Cholesky? information) = ascent.WithCurvature();
        if (!objective.Adapted)
            return OfOrdinary(objective, at, information!);
        ParameterMap parameters = objective.Problem.Parameters;
        Evaluation On(QuadratureObjective rule) =>
            ((IObjective)(objective.Rippled ? new WideDifferences(rule, information!) : rule)).Evaluate([at.X], move: false)[0];
        Evaluation present = objective.Rippled ? On(objective) : new Evaluation(at.Value, at.Gradient);
        RuleChange Change(int level, int count)
        {
            QuadratureObjective basis = new InformationCosts(objective, at.X).ForJudging(level, count);
            return Between(basis == objective ? present : On(basis), On(basis.With(Replace(basis.Points, level, count))));
        }

        RuleChange Largest(int[] judges, Func<int, RuleChange> change) => judges.Select(change).Aggregate(
            new RuleChange(0, new double[at.X.Length]),
            (a, b) => new RuleChange(
                Math.Abs(b.Value) < Math.Abs(a.Value) ? a.Value : b.Value,
                    b.Shift(information!) < a.Shift(information!) ? a.Slope : b.Slope));

        int[][] judges = [.. parameters.Levels.Select((level, l) => level.IsNormal ? Judges(objective, at.X, l) : [])];
        int Least(int l) => Finer(objective.Points[l], parameters.Levels[l].Dimensions);
        bool Deferred(int l) => judges[l] is [int finest, ..] && (objective.Rippled ? finest > Least(l)
            : tooLarge is not null && Math.Pow((double)finest / Least(l), parameters.Levels[l].Dimensions) > DearFactor);
        var first = new QuadratureError(
            at.X,
            [.. judges.Select((all, l) => (Deferred(l) ? null : earlier?.StillAt(objective, at.X, l))
                ?? Largest(Deferred(l) ? [Least(l)] : all, count => Change(l, count)))],
            information!,
            judges.Zip(parameters.Levels).All(each => each.First.Length > 0 || !each.Second.IsNormal))
        {
            Points = objective.Points,
        };
        if (tooLarge?.Invoke(first) ?? false)
            return first;

        // A rippled slope takes two passes for each parameter, so there a dear judge gives the value alone.
        RuleChange ByDearJudge(int l, int count) => objective.Rippled
            ? first.Levels[l] with
            {
                Value = objective.With(Replace(objective.Points, l, count)).Values([at.X], move: false)[0] - present.Value,
            }
            : Change(l, count);
        QuadratureError apart = first with
        {
            Levels = [.. first.Levels.Select((change, l) => Deferred(l) ? Largest(judges[l], count => ByDearJudge(l, count)) : change)],
        };
        if (JointJudge(objective, judges) is not { } joint)
            return apart;
        return apart with { Interaction = Between(present, On(joint)).Add(apart.Total, -1) };
    }

    /// <summary>The error at a point very near <see cref="X"/>, to first order; null for one further off.</summary>
    public QuadratureError? MovedTo(double[] x, Cholesky information)
    {
        double[] move = Dense.Add(x, X, -1);
        return information.Distance(x, X) < 1 && move.Max(Math.Abs) < LinearRange
            ? this with
            {
                X = x,
                Levels = [.. Levels.Select(level => level.MovedBy(move))],
                Interaction = Interaction?.MovedBy(move),
                Information = information,
            }
            : null;
    }

    /// <summary>
    /// A level's change under another rule, or null if it must be measured again. The units below a gentle outer level smooth its
    /// integrand, and a few more points for them leave its own error as it was.
    /// </summary>
    private RuleChange? StillAt(QuadratureObjective rule, double[] x, int level)
    {
        double[] move = Dense.Add(x, X, -1);
        return level > 0 && Points?[level] == rule.Points[level] && Points.Min() > 1 && move.Max(Math.Abs) < LinearRange
            && rule.IsNearlyQuadratic(x) && HasManyBelow(rule.Problem, level) && !Steepness.Of(rule.Problem, x, level).IsHard
            ? Levels[level].MovedBy(move)
            : null;
    }

    private static bool HasManyBelow(FitProblem problem, int level) => problem.Size.Units[0] >= SlowPoints * problem.Size.Units[level];

    /// <summary>Two ordinary rules can agree and both be wrong, so the judge is an adaptive one, which is itself judged.</summary>
    private static QuadratureError OfOrdinary(QuadratureObjective objective, Position at, Cholesky information)
    {
        LevelParameters[] levels = objective.Problem.Parameters.Levels;
        int[] ample = [.. objective.Points.Select((count, l) => !levels[l].IsNormal ? count : levels[l].Dimensions <= 2 ? 7 : 3)];
        var adaptive = Ascent.From(
            new QuadratureObjective(objective.Problem, PointLimits.Capped(objective.Problem.Parameters, ample, 7), adapted: true),
            at.X, information);
        RuleChange change = Between(new Evaluation(at.Value, at.Gradient), new Evaluation(adaptive.At.Value, adaptive.At.Gradient));
        return new QuadratureError(at.X, [change.Add(Of(adaptive).Total)], information, true);
    }

    /// <summary>
    /// The points of the rules that judge one level. The first resolves every edge of the integrand if that is affordable, and then needs
    /// no other. If it does not and the integrand is hard, the error may fall in waves, and a second rule guards against chance agreement.
    /// It does so too for a rule with random rotations.
    /// </summary>
    private static int[] Judges(QuadratureObjective objective, double[] x, int level)
    {
        FitProblem problem = objective.Problem;
        ParameterMap parameters = problem.Parameters;
        var steepness = Steepness.Of(problem, x, level);
        int points = objective.Points[level], resolving = steepness.ResolvingPoints();
        int finer = Finer(points, parameters.Levels[level].Dimensions);
        double Nodes(int count) => PointLimits.Nodes(parameters, Replace(objective.Points, level, count), ..);

        // The units below smooth an outer level's integrand, unless they are few.
        bool hard = steepness.IsHard && !HasManyBelow(problem, level);
        double affordable = Math.Max((hard ? HardTerms : FreeTerms) / problem.Size.Rows, (hard ? HardFactor : 1) * Nodes(finer));
        while (finer < resolving && Nodes(finer + 2) <= affordable)
            finer += 2;
        if (problem.Likelihood.HasFarMass[level] && parameters.Levels[level].Dimensions <= 2)
            finer = Math.Max(finer, parameters.Levels[level].Dimensions == 1 ? ModeScan.Points : LevelRule.MostHermitePoints + 1);
        while (!PointLimits.Fits(parameters, Replace(objective.Points, level, finer)))
            finer--;

        // At the limit of the grid, the change from a coarser rule bounds the error instead.
        return finer == points ? (points > 1 ? [(2 * points + 1) / 3] : [])
            : SphericalRadial.Replaces(parameters.Levels[level].Dimensions, points) && finer > points + 1 ? [finer, finer - 1]
            : finer < resolving && (hard || points > SlowPoints) && finer > points + 4 ? [finer, (points + finer) / 2]
            : [finer];
    }

    /// <summary>
    /// A rule that is finer at every level, or null if it is needless or dear. With too few points to see a posterior's spread, as in
    /// Laplace's rule, one level's error depends on the others'.
    /// </summary>
    private static QuadratureObjective? JointJudge(QuadratureObjective objective, int[][] judges)
    {
        if (judges.Length < 2 || objective.Points.Min() >= SpreadPoints || Array.Exists(judges, own => own.Length == 0))
            return null;
        int[] points = [.. judges.Select((own, l) => Math.Max(Math.Min(own[0], SlowPoints), objective.Points[l]))];
        ParameterMap parameters = objective.Problem.Parameters;
        bool cheap = PointLimits.Nodes(parameters, points, ..) * objective.Problem.Size.Rows <= HardTerms;
        return cheap && PointLimits.Fits(parameters, points) ? objective.With(points) : null;
    }

    /// <summary>The least that is far enough ahead for a gentle integrand.</summary>
    private static int Finer(int points, int dimensions) => dimensions switch
    {
        1 => Math.Max(2 * points + 1, points == 1 ? 9 : 7),
        2 => Math.Max(points + points / 2 | 1, 5),
        _ => points + 2,
    };

    private static int[] Replace(IReadOnlyList<int> points, int level, int count) =>
        [.. points.Select((present, l) => l == level ? count : present)];

    private static RuleChange Between(Evaluation present, Evaluation finer) =>
        new(finer.Value - present.Value, Dense.Add(finer.Gradient, present.Gradient, -1));
}
