using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>The log-likelihood under one quadrature rule, plus any log prior, as a function of the free parameters.</summary>
/// <param name="problem">The model and data.</param>
/// <param name="points">Points per dimension at each level, innermost first.</param>
/// <param name="adapted">Whether the rule is adaptive.</param>
internal sealed class QuadratureObjective(FitProblem problem, int[] points, bool adapted) : IObjective
{
    /// <summary>A log-likelihood below this has a response that is impossible at every node.</summary>
    public const double NoProbability = 1e-6 * Kernels.Families.Edge.Impossible;

    /// <summary>With fewer rows a pass takes about a millisecond, and every step is checked.</summary>
    private const int ManyRows = 50_000;

    /// <summary>Nearer to zero than this, an entry on the diagonal of a level's factor may be far from quadratic.</summary>
    private const double ClearOfZero = 0.1;

    private readonly ParameterMap parameters = problem.Parameters;
    private readonly Likelihood likelihood = problem.Likelihood;
    private NodeGrid? grid;

    /// <summary>The matrices that came with the last <see cref="StepWithInformation"/>.</summary>
    private (double[]? X, double[][] Complete, double[][] Laplace) kept;

    public FitProblem Problem => problem;

    public IReadOnlyList<int> Points => points;

    public bool Adapted => adapted;

    /// <summary>Whether the rule has no error: there are no effects, or their posterior is normal and the nodes follow it.</summary>
    public bool IsExact => points.Length == 0 || (parameters.Family.IsLinear && adapted && !problem.Options.HasClasses);

    /// <summary>Whether the function has ripples that its analytic derivatives would magnify; see <see cref="WideDifferences"/>.</summary>
    public bool Rippled { get; init; }

    /// <summary>Laplace's information about β says little where effects fall into classes, so there no parameter leads.</summary>
    public int FixedCount => Array.TrueForAll(parameters.Levels, level => level.IsNormal) ? parameters.Fixed : 0;

    public QuadratureObjective With(int[] others) => new(problem, others, adapted);

    public ModelPoint Point(double[] x)
    {
        // Only a level without points has a rule that depends on the parameters.
        if (grid is null || !Array.TrueForAll(parameters.Levels, level => level.IsNormal))
        {
            var rules = new LevelRule[Math.Max(points.Length, 1)];
            for (int l = 0; l < rules.Length; l++)
                rules[l] = l < points.Length
                    ? parameters.Levels[l].Rule(x.AsSpan(parameters.LevelRange(l)), points[l], adapted)
                    : LevelRule.Normal(0, 1, false);
            grid = new NodeGrid(rules);
        }

        return new ModelPoint(parameters.KernelValues(likelihood.Model, x), grid);
    }

    public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move)
    {
        Evaluation[] results = likelihood.Evaluate([.. at.Select(Point)], move);
        for (int i = 0; i < results.Length; i++)
            results[i] = InParameters(at[i], results[i]);
        return results;
    }

    /// <summary>The values alone, at less than half the cost.</summary>
    public double[] Values(IReadOnlyList<double[]> at, bool move) => Values(at, [.. at.Select(Point)], move);

    /// <summary>The values near a point, with the nodes tied to that point's by a <see cref="NodeAnchor"/>.</summary>
    public double[] ValuesAround(double[] anchor, IReadOnlyList<double[]> at) =>
        Values(at, [.. at.Select(x => Tied(Point(x), Point(anchor)))], move: false);

    /// <inheritdoc cref="NodeAnchor.Tie" path="/summary"/>
    public ModelPoint Tied(ModelPoint point, ModelPoint anchor) =>
        NodeAnchor.Tie(likelihood.Model, point, anchor, Dense.Scale(problem.Facts.LargestZ, likelihood.Unit / problem.EffectScale));

    /// <summary>A step that an M step or a first Newton step will follow, so that their matrices are best found with it.</summary>
    public Position StepWithInformation(double[] x)
    {
        if (!adapted || FixedCount == 0 || points.Length == 0)
            return Position.Of(this, x);
        (Evaluation at, kept.Complete, kept.Laplace) = likelihood.EvaluateWithInformation(Point(kept.X = x));
        at = InParameters(x, at);
        return new Position(x, at.Value, at.Gradient);
    }

    /// <inheritdoc cref="Likelihood.CompleteInformation"/>
    public double[][] CompleteInformation(double[] x) => x == kept.X ? kept.Complete : likelihood.CompleteInformation(Point(x));

    public double[][] FixedInformation(double[] x) =>
        FixedCount == 0 ? [] : x == kept.X ? kept.Laplace : likelihood.LaplaceInformation(Point(x));

    public double[][]? ObservedFixedInformation(double[] x) =>
        Costs(x)?.ForLouis() is { } rule ? likelihood.ObservedInformation(rule.Point(x)) : null;

    public IObjective? Cheaper(double[] x) => Costs(x)?.Coarser();

    public IObjective? Rough(double[] x) => Costs(x)?.Roughest();

    public bool IsNearlyQuadratic(double[] x) => problem.Size.Rows >= ManyRows && adapted && !Rippled && parameters.Family.RangeSign == 0
        && !parameters.Levels.Where((level, l) => !level.IsNormal || likelihood.HasFarMass[l] || Steepness.Of(problem, x, l).HasExtremeRow
            || parameters.Diagonal(l).Any(i => Math.Abs(x[i]) < ClearOfZero)).Any();

    /// <summary>The sum over outermost clusters of the outer product of each one's gradient.</summary>
    public double[][] ClusterScoreProducts(double[] x)
    {
        int length = likelihood.Model.Length;
        double[][] columns = new double[length][];
        for (int c = 0; c < length; c++)
            columns[c] = parameters.ChainRule(likelihood.Model, x, Dense.Basis(length, c));
        return Dense.Sandwich(Dense.Transpose(columns), likelihood.ClusterScoreProducts(Point(x)));
    }

    private double[] Values(IReadOnlyList<double[]> at, ModelPoint[] inKernels, bool move) =>
        [.. likelihood.Values(inKernels, move).Select((value, i) => Complete(at[i], value, new double[at[i].Length]).Value)];

    /// <summary>The objective and its gradient, from the likelihood and its gradient in the kernels' coordinates.</summary>
    private Evaluation InParameters(double[] x, Evaluation at) =>
        Complete(x, at.Value, parameters.ChainRule(likelihood.Model, x, at.Gradient));

    /// <summary>Adds any prior, and voids the value at a point where the kernels cannot be trusted.</summary>
    private Evaluation Complete(double[] x, double value, double[] gradient)
    {
        bool trusted = Array.TrueForAll(parameters.KernelValues(likelihood.Model, x), double.IsFinite) && parameters.IsInRange(x)
            && (parameters.Family.RangeSign == 0 || value > NoProbability);
        var result = new Evaluation(trusted ? value : double.NaN, gradient);
        return problem.Prior?.AddTo(result, x, likelihood.Unit) ?? result;
    }

    private InformationCosts? Costs(double[] x) => FixedCount > 0 && points.Length > 0 ? new InformationCosts(this, x) : null;
}
