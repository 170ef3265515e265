using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;
using Search = GpuGlmm.Estimation.Ascent<GpuGlmm.Estimation.QuadratureObjective>;

namespace GpuGlmm.Estimation;

/// <summary>
/// Maximises the likelihood under quadrature, in four stages: climb on a cheap rule, look for a higher maximum, raise the points until
/// they suffice, and finish with the observed information. Each rule starts from the last one's estimates, modes and information.
/// See docs/methods.md, "Optimisers".
/// </summary>
/// <param name="problem">The model and data.</param>
/// <param name="requested">Each level's points, or null where they are to be chosen.</param>
/// <param name="iterations">The count of steps.</param>
internal sealed class QuadratureFit(FitProblem problem, int?[] requested, Iterations iterations)
{
    /// <summary>The decrements at which the cheap rule is left, and at which any other rule is judged.</summary>
    private const double CheapTolerance = 3, RoughTolerance = 0.3;

    /// <summary>The decrement to which maxima are climbed before their heights are compared.</summary>
    private const double RankingTolerance = 3e-3;

    /// <summary>The squared distance, in standard errors, within which two searches are on their way to one maximum.</summary>
    private const double SameMaximum = 0.25;

    /// <summary>A coarse rule can have ridges of its own, so it is judged after this many steps even if it has not converged.</summary>
    private const int StepsPerRule = 25;

    /// <summary>The most steps from a start that may be discarded.</summary>
    private const int OtherSteps = 100;

    /// <summary>Where a coarse rule has let the variances run away, the next rule starts from this share of the effects.</summary>
    private const double Retreat = 0.2;

    /// <summary>Single precision is left at this decrement, while its rounding is still far below the gain of a step.</summary>
    private const double SingleTolerance = 0.03;

    /// <summary>A <see cref="ModeScan"/> holds for as long as no parameter has moved by this much.</summary>
    private const double ScanRange = 0.01;

    /// <summary>Each unit that moves to a far mode raises the variance, which can draw further units after it.</summary>
    private const int MostScans = 6;

    private readonly FitOptions options = problem.Options;
    private readonly ParameterMap parameters = problem.Parameters;
    private readonly AutoPoints auto = new(problem, requested);
    private readonly RuleSwitch rules = new(problem, requested);
    private readonly Lazy<bool> constantUnits = new(() => UnitResponses.AreConstant(problem));
    private double[]? scanned;

    /// <param name="start">ψ to start from.</param>
    /// <param name="found">The points under which the start was found, if it is already near the maximum.</param>
    public Estimate Run(double[] start, int[]? found = null)
    {
        bool adapted = options.Quadrature == QuadratureKind.Adaptive;
        bool allNormal = requested.Length > 0 && Array.TrueForAll(parameters.Levels, level => level.IsNormal);
        bool twice = !adapted && allNormal;
        int number = iterations.Reserve(3);
        if (iterations.Follow(number, start.Length) is { } earlier && earlier.Points.Length == requested.Length)
            (start, found, twice) = (earlier.X, earlier.Points, false);
        (int[] cheap, int[] points) = FirstRules(found, adapted);

        var objective = new QuadratureObjective(problem, cheap, adapted);
        Search search = twice ? BetterOfTwo(objective, start, number + 1) : Begin(objective, start);
        iterations.Follow(number, start.Length);
        iterations.Hopeless = IsHopeless;
        search = AtMainModes(search, iterations) ?? search;
        Search? ranked = adapted && allNormal ? Highest(search = search.WithCurvature(), points) : null;
        Estimate estimate = Settle(ranked ?? rules.Use(search, points), chosen: ranked is not null);

        // A likelihood without a maximum can be followed until it overflows. The first climb then shows where it was heading.
        if (!double.IsFinite(estimate.LogLikelihood))
            estimate = Unfinished(search.WithCurvature());
        return problem.Prior?.Separate(estimate, problem.Likelihood.Unit) ?? estimate;
    }

    /// <summary>The rule to begin on, and the first that could be the final one.</summary>
    private (int[] Cheap, int[] Points) FirstRules(int[]? found, bool adapted)
    {
        int[] cheap = found?.ToArray() ?? PointLimits.Cheap(parameters, adapted), points = new int[requested.Length];
        for (int l = 0; l < points.Length; l++)
        {
            points[l] = requested[l] ?? cheap[l];
            cheap[l] = adapted && parameters.Levels[l].IsNormal ? Math.Min(cheap[l], points[l]) : points[l];
        }

        for (int l = 0; l < points.Length && !PointLimits.Fits(parameters, points, adapted); l++)
            points[l] = requested[l] ?? (adapted ? 1 : 2);
        return (PointLimits.Fits(parameters, cheap, adapted) ? cheap : points, points);
    }

    private Search Begin(QuadratureObjective objective, double[] start)
    {
        problem.Executor.SingleRowTerms = problem.Executor.CanUseSingle && options.Precision == Precision.Mixed;
        Position at = MixedPrecision.Checked(objective, objective.StepWithInformation(start));
        if (!double.IsFinite(at.Value))
            throw new GlmmException(
                "The likelihood cannot be computed at the starting values. Look for extreme values of the response or offset.");
        if (options.Optimizer == Optimizer.Auto && parameters.Levels.Length > 0)
            at = new Em(objective, iterations).Begin(at);
        var search = new Search(objective, at);
        if (options.Optimizer != Optimizer.Em && objective.IsNearlyQuadratic(at.X))
            search = search.WithCurvature();
        if (RuleSwitch.Ahead(search) is null)
            search = Approach(search, CheapTolerance, iterations);
        return search with { At = MixedPrecision.Checked(objective, search.At) };
    }

    /// <summary>
    /// A coarse ordinary rule has several maxima, as groups of units settle on different nodes. So a second search starts from the
    /// fit without random effects, and the higher is kept.
    /// </summary>
    private Search BetterOfTwo(QuadratureObjective objective, double[] start, int number)
    {
        Search Climb(double[] from) =>
            Approach(Begin(objective, iterations.Follow(number++, from.Length)?.X ?? from), RankingTolerance, iterations);
        Search first = Climb(start);
        int shared = parameters.AuxiliaryRange.End.Value;
        QuadratureObjective plain = objective.With([.. objective.Points.Select(_ => 1)]);
        double[] glm = new QuasiNewton(new Iterations(StepsPerRule))
            .Climb(Ascent.From(plain, [.. start[..shared], .. new double[start.Length - shared]]), RoughTolerance).At.X;
        Search second = Climb([.. glm[..shared], .. start[shared..]]);
        return second.At.Value > first.At.Value + RankingTolerance ? second : first;
    }

    /// <summary>
    /// Climbs from the <see cref="OtherStarts"/> too, and compares any distinct maxima on rules that suffice for each. The result is null
    /// if no other start is worth it.
    /// </summary>
    private Search? Highest(Search first, int[] points)
    {
        QuadratureObjective cheap = first.Objective;
        double floor = first.At.Value - OtherStarts.StartMargin;
        double[][] starts =
        [
            .. OtherStarts.All(problem, first.At.X, first.Curvature!)
                .Where(start => !start.NearZero || BestOverFixed(cheap, start.X) > floor).Select(start => start.X),
        ];
        if (starts.Length == 0 || iterations.AtLimit)
            return null;

        first = Approach(first, RankingTolerance, iterations).WithCurvature();
        (Search Search, double Height) best = Rank(first, points, iterations);
        double margin = OtherStarts.RoughMargin + (parameters.IsConcave ? 0 : OtherStarts.RoughErrorOfUnit * problem.Facts.Units[0]);
        double least = Math.Min(first.At.Value, best.Height) - margin;
        var seen = new List<double> { first.At.Value };
        foreach (double[] start in starts)
        {
            Iterations count = iterations.Unreported(OtherSteps);
            Search other = ClimbFrom(start, first, count);
            if (!(other.At.Value > least) || HasJoined(other, first)
                || seen.Exists(value => Math.Abs(value - other.At.Value) < 3 * RankingTolerance))
                continue;
            seen.Add(other.At.Value);
            if (Rank(other, points, count, best.Search) is var ranked && ranked.Height > best.Height + RankingTolerance)
                (best, iterations.Abandoned) = (ranked, count.Abandoned);
        }

        // The modes that are kept for the next pass, and what is known of far ones, are now those of the last start.
        Array.Clear(problem.Likelihood.HasFarMass);
        scanned = null;
        Search highest = best.Search.On(best.Search.Objective);
        return AtMainModes(highest, iterations) ?? highest;
    }

    /// <summary>
    /// Climbs on the first search's rule from another start. Other variances can give a unit another main mode, so the modes are scanned
    /// for them, at the start and at the end.
    /// </summary>
    private Search ClimbFrom(double[] start, Search first, Iterations count)
    {
        Range levels = parameters.AuxiliaryRange.End..;
        if (!start.AsSpan(levels).SequenceEqual(first.At.X.AsSpan(levels)))
            Scan(first.Objective, start);
        Search other = Ascent.From(first.Objective, start);
        if (!double.IsFinite(other.At.Value))
            return other;
        var climber = new QuasiNewton(count);
        other = climber.Climb(other, RankingTolerance, StepsPerRule);
        Search? moved = HasJoined(other, first) ? null : AtMainModes(other, count);
        return moved is null ? other : climber.Climb(moved, RankingTolerance, StepsPerRule);
    }

    /// <summary>The value at a point, and twice what Newton's method expects to gain there from β alone.</summary>
    private static double BestOverFixed(QuadratureObjective objective, double[] x)
    {
        Evaluation at = objective.Evaluate([x], move: false)[0];
        return at.Value + Cholesky.OfNearest(objective.FixedInformation(x)).Norm(at.Gradient);
    }

    private (Search Search, double Height) Rank(Search search, int[] points, Iterations count, Search? best = null)
    {
        search = ChoosePoints(rules.Use(search, points), count, best).Search;
        if (HasJoined(search, best))
            return (search, double.NegativeInfinity);
        search = Approach(search, RankingTolerance, count);

        // A rule that is too coarse for two modes has false peaks, where one of a unit's modes is about to vanish. No climb ends on one.
        bool falsePeak = best is not null && !parameters.IsConcave && search.Curvature?.Norm(search.At.Gradient) > RoughTolerance;
        return (search, falsePeak ? double.NegativeInfinity : search.At.Value - ZeroStarts.Discount(parameters, search.At.X));
    }

    /// <summary>Whether a search has come so near the best maximum so far that it would end there.</summary>
    private static bool HasJoined(Search search, Search? best) =>
        best?.Curvature?.Distance(search.At.X, best.At.X) < SameMaximum;

    /// <summary>Raises the points until a finer rule would not overturn the estimates. They are judged near the maximum.</summary>
    private (Search Search, QuadratureError? Error) ChoosePoints(Search search, Iterations count, Search? best = null)
    {
        for (QuadratureError? error = null; auto.IsNeeded && !count.AtLimit;)
        {
            search = Approach(search, RoughTolerance, count).WithCurvature();
            if ((count.Abandoned && constantUnits.Value) || HasJoined(search, best))
                break;
            error = QuadratureError.Of(search, rough => auto.Raise(search.Objective, rough) is not null, error);
            if (auto.Raise(search.Objective, error) is not { } raised)
                return (search, error);
            search = rules.Use(count.Abandoned ? Retreated(search) : search, raised, error.Total);
            count.Abandoned = false;
        }

        return (search, null);
    }

    /// <summary>Chooses the points and finishes, and does so again if the finish moves to where they no longer suffice.</summary>
    private QuadratureEstimate Settle(Search search, bool chosen)
    {
        for (; ; chosen = false)
        {
            (search, QuadratureError? error) = chosen && !iterations.Abandoned ? (search, null) : ChoosePoints(search, iterations);
            if (problem.Executor.SingleRowTerms)
            {
                search = Approach(search, SingleTolerance, iterations);
                problem.Executor.SingleRowTerms = false;
                (search, error) = (search.On(search.Objective), null);
            }

            if (AtMainModes(search, iterations) is { } moved)
                (search, error) = ChoosePoints(moved, iterations);
            Maximum maximum = Finish(search = rules.Use(search, [.. search.Objective.Points]));
            search = new Search(search.Objective, maximum.Position, Cholesky.OfNearest(maximum.Information));
            error = search.Objective.IsExact ? null
                : (search.Objective.Rippled ? null : error?.MovedTo(search.At.X, search.Curvature!)) ?? QuadratureError.Of(search);
            if (error is null || iterations.Exhausted)
                return Describe(search.Objective, maximum, error);
            if (auto.Raise(search.Objective, error, AutoPoints.FinishSlack) is { } raised)
                search = rules.Use(search, raised, error.Total);
            else if (FinerForInformation(search.Objective, maximum) is { } finer)
                search = rules.Use(search, finer);
            else
                return Describe(search.Objective, maximum, error);
        }
    }

    /// <summary>The points of a finer rule that would change the standard errors; null if none does, or none is affordable.</summary>
    private int[]? FinerForInformation(QuadratureObjective rule, Maximum maximum)
    {
        double[] x = maximum.Position.X;
        if (!maximum.Converged || auto.ForInformation(rule, x) is not { } points)
            return null;
        return InformationError.Of(maximum, rules.Rule(points, rule.Adapted, x)) > AutoPoints.SpreadError ? points : null;
    }

    /// <summary>
    /// The search with each unit's nodes at its main mode, and climbed again if that has raised the likelihood. The result is null if
    /// every posterior is within reach of its mode, or was so at about these parameters.
    /// </summary>
    private Search? AtMainModes(Search search, Iterations count)
    {
        Search? moved = null;
        for (int round = 0; round < MostScans && Scan(search.Objective, search.At.X); round++)
        {
            moved = search.On(search.Objective);
            if (moved.At.Value > search.At.Value + RoughTolerance)
                moved = Approach(moved, RoughTolerance, count);
            search = moved;
        }

        return moved;
    }

    /// <summary>Makes the <see cref="ModeScan"/> unless it is needless, and says whether it found far mass.</summary>
    private bool Scan(QuadratureObjective objective, double[] x)
    {
        if (parameters.IsConcave || !objective.Adapted || requested.Length == 0)
            return false;
        if (scanned is not null && Dense.Add(x, scanned, -1).Max(Math.Abs) < ScanRange)
            return false;
        scanned = x;
        return ModeScan.Run(problem.Likelihood, objective.Point(x));
    }

    private Search Approach(Search search, double tolerance, Iterations count)
    {
        if (search.Objective.Rippled)
        {
            Maximum top = WideDifferences.Climb(search, tolerance, count);
            return new Search(search.Objective, top.Position, Cholesky.OfNearest(top.Information));
        }

        return options.Optimizer == Optimizer.Em
            ? new Search(search.Objective, new Em(search.Objective, count).Converge(search.At, tolerance))
            : new QuasiNewton(count).Climb(search, tolerance, StepsPerRule);
    }

    private Maximum Finish(Search search)
    {
        if (search.Objective.Rippled)
            return WideDifferences.Climb(search, 0, iterations);
        if (options.Optimizer != Optimizer.Em)
            return new QuasiNewton(iterations).Finish(search);

        // The last point that EM tried may be a rejected one, and probes need the nodes of the point that they surround.
        search = Approach(search, EmSearch.Tolerance, iterations).On(search.Objective).WithCurvature();
        return Maximum.At(search.Objective, search.At, search.Curvature!);
    }

    private bool IsHopeless(double[] x) =>
        parameters.IsRunaway(x, ParameterMap.LargestSd) || (parameters.IsRunaway(x, ParameterMap.VastSd) && constantUnits.Value);

    private Search Retreated(Search search)
    {
        int[] coordinates = parameters.Coordinates(problem.Likelihood.Model);
        double[] x = [.. search.At.X.Select((value, i) => coordinates[i] < 0 ? value : Retreat * value)];
        return new Search(search.Objective, search.At with { X = x });
    }

    private QuadratureEstimate Unfinished(Search search) => double.IsFinite(search.At.Value)
        ? Describe(search.Objective, new Maximum(search.At, search.Curvature!.Matrix, [], Converged: false, null), null)
        : throw new GlmmException(
            "The likelihood overflowed during the search. Look for extreme values of the response, offset or covariates.");

    private QuadratureEstimate Describe(QuadratureObjective objective, Maximum maximum, QuadratureError? error)
    {
        Position at = maximum.Position;
        return new QuadratureEstimate(objective, error)
        {
            Problem = problem,
            X = at.X,
            LogLikelihood = at.Value,
            Information = maximum.Information,
            Converged = maximum.Converged && !iterations.Abandoned,
            Objective = objective.Rippled ? new WideDifferences(objective, Cholesky.OfNearest(maximum.Information)) : objective,
            ScoreProducts = options.IsRobust ? objective.ClusterScoreProducts(at.X) : null,
        };
    }
}
