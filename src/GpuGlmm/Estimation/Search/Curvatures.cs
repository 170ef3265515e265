using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// Minus the Hessian of an objective, from differences of its analytic gradient.
/// See docs/methods.md, "Standard errors".
/// </summary>
internal static class Curvatures
{
    /// <summary>Steps for the observed information, in standard errors: for forward differences, and for central ones.</summary>
    private const double ForwardStep = 2e-4, CentralStep = 5e-3;

    /// <summary>Forward differences are trusted while, on the scale of the standard errors, they are this close to symmetric.</summary>
    private const double Asymmetry = 1e-3;

    /// <summary>
    /// How far a stand-in may be from a difference, on that scale: a twentieth of a percent in a standard error. The check sums a whole
    /// row, so it allows more for many columns, up to the second figure.
    /// </summary>
    private const double Confirmation = 1e-3, WideConfirmation = 5e-3, ConfirmationPerColumn = 1e-4;

    /// <summary>A row that misses the check by less than this share of the worst row's miss may owe it to that row.</summary>
    private const double WorstShare = 0.1;

    /// <summary>A rough difference steps by this share of its parameter, which is taken to be of at least the second size.</summary>
    private const double RoughStep = 1e-4, LeastSize = 0.01;

    /// <summary>Forward differences are too coarse for a direction with less than this share of the rough information.</summary>
    private const double LeastEigenvalue = 0.1;

    /// <summary>
    /// The bounds on a step in the parameters' own units. A step in vast data could be lost in the mode's tolerance, and a flat direction
    /// has a vast standard error.
    /// </summary>
    private const double ShortestMove = 1e-6, LongestForwardMove = 2e-4, LongestCentralMove = 2e-3;

    /// <summary>
    /// The bounds in standard errors, which prevail: shorter steps are lost in rounding, and longer ones leave the quadratic region.
    /// </summary>
    private const double ShortestStep = 1e-7, LongestStep = 0.1;

    /// <summary>The objective's own approximation for the fixed effects, and one difference for each of the others.</summary>
    public static Cholesky Approximate(IObjective objective, Position at)
    {
        double[][] fixedBlock = objective.FixedInformation(at.X);
        int p = fixedBlock.Length;
        if (objective.Rough(at.X) is { } rough)
            (objective, at) = (rough, Probe(rough, at.X));
        double[][] rest = Rows(objective, at, p, at.X.Length - p);
        return Cholesky.OfNearest(Dense.Matrix(at.X.Length, at.X.Length, (i, j) =>
            i < p ? (j < p ? fixedBlock[i][j] : rest[j - p][i]) : j < p ? rest[i - p][j] : (rest[i - p][j] + rest[j - p][i]) / 2));
    }

    /// <summary>The observed information, made positive definite; or the rough one, where it cannot be computed.</summary>
    public static Cholesky Observed(IObjective objective, Position at, Cholesky rough) =>
        Cholesky.OfNearest(Maximum.At(objective, at, rough).Information);

    /// <summary>The rows for some consecutive parameters that are not fixed effects.</summary>
    public static double[][] Rows(IObjective objective, Position at, int first, int count)
    {
        double[][] probes = new double[count][];
        for (int i = 0; i < count; i++)
        {
            double size = Math.Max(Math.Abs(at.X[first + i]), LeastSize * objective.Size(first + i));
            probes[i] = Dense.Add(at.X, Dense.Basis(at.X.Length, first + i), RoughStep * size);
        }

        Evaluation[] near = objective.Evaluate(probes, move: false);
        return Dense.Matrix(
            count, at.X.Length, (i, j) => (at.Gradient[j] - near[i].Gradient[j]) / (probes[i][first + i] - at.X[first + i]));
    }

    /// <summary>
    /// The observed information. The differences are taken along the columns of L⁻ᵀ, where L L' is a rough information, so that every
    /// step has the same length in standard errors and no conditioning of the design matters.
    /// </summary>
    /// <returns>The information in those coordinates, L⁻¹ H L⁻ᵀ, which is near the identity.</returns>
    public static double[][] Whitened(IObjective objective, Position at, Cholesky rough) => Whitened(objective, at, rough, out _);

    /// <summary>The same, and whether a quicker estimate stood in for some of the differences.</summary>
    public static double[][] Whitened(IObjective objective, Position at, Cholesky rough, out bool stoodIn)
    {
        int n = at.X.Length;
        double[][] axes = Dense.Identity(n);
        double[][]? confirmed = StandIn(objective, at, rough) is { } block ? Confirmed(block, objective, at, rough, axes) : null;
        double[][] forward = confirmed ?? Differences(objective, at, rough, axes, central: false);
        double[][] Symmetrise(double[][] h) => Dense.Matrix(n, n, (i, j) => (h[i][j] + h[j][i]) / 2);
        bool trusted = Cholesky.Of(Dense.Matrix(n, n, (i, j) => forward[i][j] - (i == j ? LeastEigenvalue : 0))) is not null;
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j < i; j++)
                trusted &= Math.Abs(forward[i][j] - forward[j][i]) < Asymmetry;
        }

        stoodIn = trusted && confirmed is not null;
        return Symmetrise(trusted ? forward : Differences(objective, at, rough, axes, central: true));
    }

    private static Position Probe(IObjective objective, double[] x)
    {
        Evaluation there = objective.Evaluate([x], move: false)[0];
        return new Position(x, there.Value, there.Gradient);
    }

    /// <summary>A quicker estimate of the whitened information, or of its block for the fixed effects; or null.</summary>
    private static double[][]? StandIn(IObjective objective, Position at, Cholesky rough)
    {
        if (objective.Cheaper(at.X) is { } cheaper)
            return Whitened(cheaper, Probe(cheaper, at.X), rough);
        if (objective.ObservedFixedInformation(at.X) is not { } block)
            return null;
        Cholesky fixedBlock = rough with { Lower = rough.Lower[..block.Length] };
        return fixedBlock.Forward(Dense.Transpose(fixedBlock.Forward(block)));
    }

    /// <summary>
    /// Takes a leading block as it is given, and only the other rows by differences. One more difference, in a direction that moves every
    /// parameter of the block, checks it, and the rows that fail are taken by differences too. Those usually belong to columns
    /// that are constant in large clusters, whose information is a small remainder. Such a row's error is also a column of the others, so
    /// the worst are replaced first. The result is null if more than half of the rows fail, or one does after it has been replaced.
    /// </summary>
    private static double[][]? Confirmed(double[][] block, IObjective objective, Position at, Cholesky rough, double[][] axes)
    {
        int p = block.Length, n = axes.Length;
        double allowed = Math.Clamp(ConfirmationPerColumn * p, Confirmation, WideConfirmation);
        double[] mixture = [.. Enumerable.Range(0, n).Select(i => i >= p ? 0.0 : int.IsEvenInteger(int.PopCount(i)) ? 1 : -1)];
        double[][] rows = Differences(objective, at, rough, [.. axes[p..], mixture], central: false);
        double[]?[] measured = [.. new double[]?[p], .. rows[..^1]];
        double[][] Merge() => Dense.Matrix(n, n, (i, j) => measured[i]?[j] ?? measured[j]?[i] ?? block[i][j]);

        // What the check leaves over is nearly all on the diagonal, so it is put back there.
        double[][] Corrected(double[][] h)
        {
            for (int i = 0; i < p; i++)
                h[i][i] += measured[i] is null ? mixture[i] * (rows[^1][i] - Dense.Dot(h[i], mixture)) : 0;
            return h;
        }

        for (int left = p / 2; ;)
        {
            double[][] merged = Merge();
            double[] misses = [.. merged[..p].Select((row, i) => Math.Abs(Dense.Dot(row, mixture) - rows[^1][i]))];
            double worst = misses.Aggregate(Math.Max);
            if (worst < allowed)
                return Corrected(merged);
            int[] failing = [.. Enumerable.Range(0, p).Where(i => misses[i] >= Math.Max(allowed, WorstShare * worst))];
            if (failing.Length == 0 || (left -= failing.Length) < 0 || Array.Exists(failing, i => measured[i] is not null))
                return null;
            double[][] again = Differences(objective, at, rough, Array.ConvertAll(failing, i => axes[i]), central: false);
            for (int k = 0; k < failing.Length; k++)
                measured[failing[k]] = again[k];
        }
    }

    /// <summary>The whitened information times each of some whitened directions.</summary>
    private static double[][] Differences(IObjective objective, Position at, Cholesky rough, double[][] directions, bool central)
    {
        int n = directions.Length;
        double longest = central ? LongestCentralMove : LongestForwardMove;
        double[] steps = new double[n];
        double[][] probes = new double[central ? 2 * n : n][];
        for (int i = 0; i < n; i++)
        {
            double[] direction = rough.Backward(directions[i]);
            double length = objective.Length(direction);
            steps[i] = Math.Clamp((central ? CentralStep : ForwardStep) * length, ShortestMove, longest) / length;
            steps[i] = Math.Clamp(steps[i], ShortestStep, LongestStep);
            probes[i] = Dense.Add(at.X, direction, steps[i]);
            if (central)
                probes[n + i] = Dense.Add(at.X, direction, -steps[i]);
        }

        Evaluation[] near = objective.Evaluate(probes, move: false);
        double[][] rows = new double[n][];
        for (int i = 0; i < n; i++)
        {
            double[] fall = Dense.Add(central ? near[n + i].Gradient : at.Gradient, near[i].Gradient, -1);
            rows[i] = Dense.Scale(rough.Forward(fall), 1 / (central ? 2 * steps[i] : steps[i]));
        }

        return rows;
    }
}
