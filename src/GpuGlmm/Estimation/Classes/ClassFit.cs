using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>One model with classes, at the best of its starts.</summary>
/// <param name="Problem">The model.</param>
/// <param name="Estimate">Its estimate.</param>
/// <param name="Iterations">The search that led there.</param>
/// <param name="Starts">How many starts were made.</param>
/// <param name="Reached">How many of them reached the best maximum.</param>
/// <param name="Faults">The classes that the data do not support or place.</param>
internal sealed record ClassModel(
    FitProblem Problem, Estimate Estimate, Iterations Iterations, int Starts, int Reached, List<ClassFault> Faults)
{
    /// <summary>A best maximum that fewer starts have reached may well not be the highest.</summary>
    public const int SeveralStarts = 3;

    public double Bic => Math.Log(Problem.Size.Rows) * Problem.Parameters.Count - 2 * Problem.WeightScale * Estimate.LogLikelihood;
}

/// <summary>
/// Fits one model with classes. Its likelihood has several maxima, so many starts are each climbed nearly to their top, under one rule
/// for any normal levels. The highest is then challenged by moving one class at a time. The winner has its classes put in
/// order, and is finished as any other fit is.
/// See docs/methods/latent-classes.md.
/// </summary>
internal sealed class ClassFit(FitProblem problem, Iterations iterations)
{
    /// <summary>
    /// The decrement at which a start is left, and the gap in log-likelihood within which two have reached the same maximum.
    /// </summary>
    private const double Tolerance = 1e-4, SameMaximum = 0.01;

    /// <summary>The most steps of one start: of EM before Newton's method takes over, of Newton's method, and cycles of EM alone.</summary>
    private const int EmSteps = 12, NewtonSteps = 100, EmCycles = 300;

    /// <summary>
    /// Where the user states no number of starts: the most that are made, and the most maxima that each add the usual number.
    /// </summary>
    private const int MostStarts = 300, MostCountedMaxima = 5;

    /// <summary>How many classes are moved, one at a time, to challenge a new best maximum.</summary>
    private const int Challenges = 10;

    /// <summary>How many times a start may put an idle class to a new use.</summary>
    private const int Relocations = 3;

    /// <summary>Rows × nodes past which the starts are not searched a second time, under a finer rule.</summary>
    private const double MostTerms = 3e7;

    /// <summary>
    /// Points that rank the starts rightly at a normal level: for one effect and for two where the posterior may be far from normal, and
    /// for one effect otherwise. In other cases 3 serve.
    /// </summary>
    private const int FinePoints = 21, FinePairPoints = 7, UsualPoints = 5;

    private readonly ParameterMap parameters = problem.Parameters;
    private readonly FitOptions options = problem.Options;

    /// <param name="normal">The same model with every level normal.</param>
    /// <param name="pilot">A rough estimate of it, in an <see cref="EffectUnit"/>.</param>
    public ClassModel Run(ParameterMap normal, NormalFit pilot)
    {
        using var unit = EffectUnit.Begin(problem);
        int?[] requested = PointLimits.Requested(problem.Spec, parameters, options, problem.Size.Rows);
        int[] points = SearchPoints(requested);
        ClassModel model = Fit(new ClassStarts(parameters, normal, pilot, options.Seed), requested, points);

        // If the finish needed a much finer rule, the starts were ranked by the errors of the coarse one.
        int[] needed = [.. model.Estimate.Objective.Points];
        if (needed.Where((count, l) => parameters.Levels[l] is NormalLevel { AroundClasses: true } && count > 2 * points[l]).Any()
            && PointLimits.Nodes(parameters, needed, ..) * problem.Size.Rows <= MostTerms)
            model = Fit(new ClassStarts(parameters, normal, pilot, options.Seed), requested, needed);
        return model with { Estimate = unit.Restore(model.Estimate) };
    }

    private ClassModel Fit(ClassStarts starts, int?[] requested, int[] points)
    {
        var objective = new QuadratureObjective(problem, points, options.Quadrature == QuadratureKind.Adaptive);
        bool single = parameters.ClassLevels().All(each => each.Level.Classes == 1);
        var values = new List<double>();
        Candidate? best = null;
        while (single ? values.Count == 0 : options.StatedStarts is int stated ? values.Count < stated : NeedsMoreStarts(values))
        {
            Candidate found = Search(objective, starts);

            // Each new best is challenged at once, so that later starts are counted against the highest maximum that is known.
            if (double.IsFinite(found.Top.Value) && !(found.Top.Value < best?.Top.Value + Tolerance))
                best = found = single || found.Top.Value < best?.Top.Value + SameMaximum ? found : Challenge(objective, starts, found);
            values.Add(found.Top.Value);
        }

        if (best is null)
            throw new GlmmException("The likelihood cannot be computed at any start. Look for extreme values of the response.");
        int reached = Reached(values);
        Array.Clear(problem.Likelihood.HasFarMass);
        Iterations path = iterations.Branch();
        path.Adopt(best.Path);
        Estimate estimate = new QuadratureFit(problem, requested, path).Run(InOrder(best.Top.X) ?? best.Top.X, points);
        if (InOrder(estimate.X) is { } reordered)
            estimate = new QuadratureFit(problem, requested, path).Run(reordered, [.. estimate.Objective.Points]);

        // A search that was stopped at the edge of the range has a class on its way to infinity, which is worth naming.
        bool atEdge = !parameters.IsInRange(Dense.Scale(estimate.X, 1.1));
        List<ClassFault> faults = estimate.Converged || atEdge ? ClassFault.Find(problem, estimate.Objective, estimate.X) : [];
        foreach (ClassFault fault in faults)
            estimate = estimate with { Information = fault.WithoutFlatDirections(parameters, estimate.X, estimate.Information) };
        return new ClassModel(problem, estimate, path, values.Count, reached, faults);
    }

    private static int Reached(List<double> values) =>
        values.Where(double.IsFinite).DefaultIfEmpty().Max() is double best ? values.Count(value => value > best - SameMaximum) : 0;

    /// <summary>
    /// A maximum that attracts one start in ten is missed by 20 starts in one fit of eight. So the more maxima have been seen, the more
    /// starts are made, and they go on until the best has been reached several times.
    /// </summary>
    private bool NeedsMoreStarts(List<double> values)
    {
        double[] sorted = [.. values.Where(double.IsFinite).Order()];
        int maxima = 1 + sorted.Skip(1).Where((value, i) => value - sorted[i] > SameMaximum).Count();
        return values.Count < MostStarts
            && (values.Count < options.Starts * Math.Min(maxima, MostCountedMaxima) || Reached(values) < ClassModel.SeveralStarts + 1);
    }

    /// <summary>Moves one class at a time to a new place, and keeps any gain.</summary>
    private Candidate Challenge(QuadratureObjective objective, ClassStarts starts, Candidate best)
    {
        for (int tries = Math.Min(options.Starts / 2, Challenges); tries > 0; tries--)
        {
            Candidate other = Climb(objective, starts.Relocate(best.Top.X));
            best = other.Top.Value > best.Top.Value + SameMaximum ? other : best;
        }

        return best;
    }

    /// <summary>
    /// A normal level outside classes has a posterior that may be far from normal, and a coarse rule would invent maxima.
    /// </summary>
    private int[] SearchPoints(int?[] requested)
    {
        int[] points = new int[requested.Length];
        for (int l = 0; l < points.Length; l++)
        {
            bool fine = options.Quadrature == QuadratureKind.Ordinary || parameters.Levels[l] is NormalLevel { AroundClasses: true };
            int enough = parameters.Levels[l].Dimensions switch
            {
                1 => fine ? FinePoints : UsualPoints,
                2 when fine => FinePairPoints,
                _ => 3,
            };
            points[l] = parameters.Levels[l].IsNormal ? Math.Min(requested[l] ?? enough, enough) : requested[l]!.Value;
        }

        return PointLimits.Capped(parameters, points, int.Max(points.Max(), 1));
    }

    private Candidate Search(QuadratureObjective objective, ClassStarts starts)
    {
        Candidate best = Climb(objective, starts.Next());
        for (int relocation = 0; relocation < Relocations && double.IsFinite(best.Top.Value); relocation++)
        {
            if (ClassFault.Find(problem, objective, best.Top.X).Find(fault => fault.Kind != ClassFaultKind.Unbounded) is not { } idle)
                break;
            Candidate other = Climb(objective, starts.Relocate(best.Top.X, idle.Level, idle.Class));
            if (!(other.Top.Value > best.Top.Value + SameMaximum))
                break;
            best = other;
        }

        return best;
    }

    private Candidate Climb(QuadratureObjective objective, double[] start)
    {
        // Nodes that began at the wrong mode of a unit with only zeros would lead every start to the same wrong maximum.
        if (objective.Adapted && parameters.Shape.Zeros == ZeroKind.Inflated)
            ModeScan.Run(problem.Likelihood, objective.Point(start));
        Iterations path = iterations.Branch(EmCycles);
        return new Candidate(path.Once(objective, start, at => Climb(objective, at, path)), path);
    }

    private Position Climb(QuadratureObjective objective, Position at, Iterations path)
    {
        var em = new Em(objective, path);
        if (options.Optimizer == Optimizer.Em)
            return em.Converge(at, Tolerance);
        for (int step = 0; options.Optimizer == Optimizer.Auto && step < EmSteps && !path.Exhausted && em.Step(at) is { } next; step++)
        {
            double gain = next.Value - at.Value;
            path.Record("EM", objective, at = next);
            if (gain < SameMaximum)
                break;
        }

        return new QuasiNewton(path).Climb(new Ascent<QuadratureObjective>(objective, at), Tolerance, NewtonSteps).At;
    }

    /// <summary>The same fit with each level's classes in rising order of their first effect as it is reported; null if they are.</summary>
    private double[]? InOrder(double[] x)
    {
        double[]? ordered = null;
        foreach ((int l, ClassLevel level, Range range) in parameters.ClassLevels())
        {
            double[][] locations = level.Locations((ordered ?? x).AsSpan(range));
            double[] weights = level.Probabilities(x.AsSpan(range)), keys = Dense.Multiply(locations, problem.Spec.Levels[l].Map[0]);
            int[] order = [.. Enumerable.Range(0, level.Classes).OrderBy(k => keys[k])];
            if (order.Where((k, place) => k != place).Any())
                level.SetClasses(ordered ??= [.. x], range, [.. order.Select(k => locations[k])], [.. order.Select(k => weights[k])]);
        }

        return ordered;
    }

    private sealed record Candidate(Position Top, Iterations Path);
}
