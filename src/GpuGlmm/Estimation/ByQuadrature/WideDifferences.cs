using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// Derivatives from values alone. Where the integrand has an edge that is narrower than the spacing of the nodes, the computed
/// log-likelihood ripples as the edge crosses them. The ripples are too small to matter in the value, but so short that they swamp its
/// analytic derivatives. A <see cref="NodeAnchor"/> holds an extreme covariate's edge still, which leaves a smooth function. The edges of a
/// link's range are in every row and cannot all be held, so there the values lie a good part of a standard error apart.
/// See docs/methods.md, "Extreme covariates".
/// </summary>
/// <param name="rule">The likelihood.</param>
/// <param name="information">An information L L'. The differences are taken along the columns of L⁻ᵀ.</param>
internal sealed class WideDifferences(QuadratureObjective rule, Cholesky information) : IObjective
{
    /// <summary>
    /// The step in standard errors where the nodes are not anchored. Ripples of 0.002 then cost a standard error about 1%, and the third
    /// derivative moves an estimate by a few hundredths of one.
    /// </summary>
    private const double WideStep = 0.4;

    /// <summary>With anchored nodes the search goes on to this decrement, for as long as each round cuts it to the second share.</summary>
    private const double AnchoredDecrement = 1e-4, Progress = 0.5;

    /// <summary>The squared distance, in standard errors, over which anchored nodes still lie where the posteriors are.</summary>
    private const double AnchorReach = 0.25;

    /// <summary>The square of a twentieth of a standard error, which is about what the rule may move an estimate by.</summary>
    private const double BesideZero = 0.0025;

    /// <summary>The loss in a step that ripples alone can cause.</summary>
    private const double Noise = 3e-3;

    /// <summary>
    /// The least curvature that one round may find, as a share of the last round's. So the steps widen threefold at most.
    /// </summary>
    private const double LeastShare = 0.1;

    /// <summary>The longest move of one round, in standard errors.</summary>
    private const double LongestMove = 3;

    /// <summary>The first rule takes some five rounds, and a finer one two. A flat direction never finds its scale.</summary>
    private const int MostRounds = 20;

    /// <summary>The steps have their scale once the curvature that they find is within this factor of the one that set them.</summary>
    private const double ScaleFactor = 2.5;

    /// <summary>
    /// A Newton step from the first decrement ends within the noise. On a level stretch, the ripples may refuse a step from the second.
    /// </summary>
    private const double LastDecrement = 0.03, RefusedDecrement = 0.1;

    /// <summary>A smaller share of a step would gain less than the ripples.</summary>
    private const double ShortestStep = 0.01;

    private readonly bool anchored =
        rule.Problem.Parameters.Family.RangeSign == 0 && Array.TrueForAll(rule.Problem.Parameters.Levels, level => level.IsNormal);

    public IReadOnlyList<int> Points => rule.Points;

    public int FixedCount => rule.FixedCount;

    /// <summary>Newton's method, with both derivatives taken afresh in each round, until the steps have found their own scale.</summary>
    public static Maximum Climb(Ascent<QuadratureObjective> from, double tolerance, Iterations iterations)
    {
        (QuadratureObjective rule, Position at, Cholesky? curvature) = from.WithCurvature();
        double previous = double.PositiveInfinity;
        for (int round = 1; ; round++)
        {
            var differences = new WideDifferences(rule, curvature!);
            (double[] slope, double[][] whitened) = differences.Around(at.X).Quadratic(at);
            if (!double.IsFinite(whitened.Sum(row => row.Sum())))
                return new Maximum(at, curvature!.Matrix, new double[slope.Length], false, null);
            at = at with { Gradient = Dense.Multiply(curvature!.Lower, slope) };
            bool scaled = round >= MostRounds / 2 || Array.TrueForAll(Dense.Eigen(whitened).Values,
                value => value is > 1 / ScaleFactor and < ScaleFactor);
            curvature = Cholesky.OfNearest(
                Dense.Sandwich(curvature.Lower, Dense.MapEigenvalues(whitened, value => Math.Max(Math.Abs(value), LeastShare))));
            double decrement = curvature.Norm(at.Gradient);
            double[] step = Dense.Scale(curvature.Solve(at.Gradient), Math.Min(1, LongestMove / Math.Sqrt(decrement)));
            Position? next = differences.Advance(at, step, decrement);
            if (next is not null)
                iterations.Record(QuasiNewton.Stage, rule, at = next);

            bool gaining = differences.anchored && decrement < Progress * previous && round < MostRounds;
            double enough = next is null ? RefusedDecrement : gaining ? AnchoredDecrement : LastDecrement;
            bool converged = scaled && decrement < Math.Max(tolerance, enough);
            previous = scaled ? decrement : double.PositiveInfinity;
            if (converged && tolerance == 0)
                at = OnBoundary(rule, at, curvature);
            if (converged || (scaled && next is null) || round == MostRounds || iterations.Exhausted)
                return new Maximum(at, curvature.Matrix, step, converged, null);
        }
    }

    public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move) => [.. at.Select(x =>
    {
        double value = rule.Values([x], move)[0];
        return new Evaluation(value, Dense.Multiply(information.Lower, Around(x).Slope(x)));
    })];

    public double[][] FixedInformation(double[] x) => Dense.Matrix(FixedCount, FixedCount, (i, j) => information.Matrix[i][j]);

    public ValueDifferences Around(double[] x) => anchored
        ? new ValueDifferences(points => rule.ValuesAround(x, points), information, ValueDifferences.ShortStep)
        : new ValueDifferences(points => rule.Values(points, move: false), information, WideStep);

    /// <summary>
    /// The point with each SD that cannot be told from zero put there. The exact likelihood is level at zero, but these derivatives are
    /// not quite, so the search ends beside a maximum on the boundary, and not on it.
    /// </summary>
    private static Position OnBoundary(QuadratureObjective rule, Position at, Cholesky curvature)
    {
        ParameterMap parameters = rule.Problem.Parameters;
        double[] x = [.. at.X];
        foreach (int i in Enumerable.Range(0, parameters.Levels.Length).SelectMany(parameters.Diagonal))
            x[i] = x[i] * x[i] * curvature.Matrix[i][i] < BesideZero ? 0 : x[i];
        if (x.AsSpan().SequenceEqual(at.X))
            return at;
        double value = rule.Values([x], move: true)[0];
        return value > at.Value - Noise ? at with { X = x, Value = value } : at;
    }

    /// <summary>A short step is judged with anchored nodes, since the ripples could hide its gain.</summary>
    private Position? Advance(Position at, double[] step, double decrement)
    {
        for (double length = 1; length > ShortestStep; length /= 3)
        {
            double[] x = Dense.Add(at.X, step, length);
            bool near = anchored && length * length * decrement < AnchorReach;
            if (near && !(rule.ValuesAround(at.X, [x])[0] > at.Value - at.Noise))
                continue;
            if (rule.Values([x], move: true)[0] is double value && (near ? double.IsFinite(value) : value > at.Value - Noise))
                return at with { X = x, Value = value };
        }

        return null;
    }
}
