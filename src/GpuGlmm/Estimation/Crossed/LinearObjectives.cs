using GpuGlmm.Estimation.Priors;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>A linear model's likelihood with any prior, as a function of all of ψ.</summary>
internal sealed class WholeLinearObjective(CrossedModel model, CovariancePrior? prior) : IObjective
{
    public IReadOnlyList<int> Points => [];

    public int FixedCount => model.Parameters.Fixed;

    public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move) => [.. at.Select(x =>
        LinearSolution.At(model, x, profile: false) is { } solution
            ? WithPrior(solution.Scaled(0))
            : new Evaluation(double.NaN, new double[x.Length]))];

    public double[][] FixedInformation(double[] x) =>
        OuterCurvature.AtMode(model, x, new double[model.Effects.Count])?.FixedInformation(FixedCount)
        ?? Dense.Matrix(FixedCount, FixedCount, static (_, _) => double.NaN);

    public Evaluation WithPrior(Position at) =>
        prior?.AddTo(new Evaluation(at.Value, at.Gradient), at.X) ?? new Evaluation(at.Value, at.Gradient);
}

/// <summary>
/// The same with β profiled out, in coordinates φ of order one: log(σ / σ₀), and each entry of C / σ over its row's value at the start.
/// A step in the first alone needs no new solution.
/// </summary>
/// <param name="model">The model.</param>
/// <param name="whole">The objective over ψ.</param>
/// <param name="start">ψ with diagonal factors, and no variance at zero.</param>
internal sealed class RelativeLinearObjective(CrossedModel model, WholeLinearObjective whole, double[] start) : IObjective
{
    /// <summary>The share of the information that may be neglected, which moves a variance's standard error by half as much.</summary>
    private const double NegligibleShare = 1e-3;

    private readonly int p = model.Parameters.Fixed;

    /// <summary>For each entry of a factor, the starting SD of its row.</summary>
    private readonly double[] scales =
        [.. model.Factors(start).SelectMany((factor, l) => model.Parameters.Levels[l].Entries.Select(e => factor[e.Row][e.Row]))];

    private (double[] Factors, LinearSolution? Solution) last = ([], null);

    /// <summary>What the covariances between units add to the traces, while that is held fixed.</summary>
    private double[]? held;

    public IReadOnlyList<int> Points => [];

    public int FixedCount => 0;

    /// <summary>φ from ψ.</summary>
    public double[] Reduce(double[] x) =>
        [x[p] - start[p], .. scales.Select((scale, e) => x[p + 1 + e] / scale * Math.Exp(start[p] - x[p]))];

    /// <summary>The solution at σ₀ that φ is a multiple of.</summary>
    public LinearSolution? Solution(double[] reduced)
    {
        if (reduced.AsSpan(1).SequenceEqual(last.Factors))
            return last.Solution;

        // The last solution's matrices are let go before the next one's are made.
        last = ([], null);
        double[] x = [.. start[..(p + 1)], .. scales.Select((scale, e) => scale * reduced[1 + e])];
        LinearSolution? solution = LinearSolution.At(model, x, profile: true, invert: held is null);
        last = (reduced[1..], solution is null || held is null ? solution : solution with { Traces = Dense.Add(solution.Traces, held) });
        return last.Solution;
    }

    /// <summary>
    /// Spares the points very near this one their inverses, if the covariances between units hardly matter to the traces. Their part is
    /// about proportional to 1 / φ, so its slope is no larger than itself.
    /// </summary>
    /// <param name="reduced">φ, whose diagonal entries are near 1.</param>
    /// <param name="evidence">Roughly the diagonal of the information.</param>
    public void HoldCovariances(double[] reduced, double[] evidence)
    {
        LinearSolution exact = Solution(reduced)!;
        double[] part = Dense.Add(exact.Traces, exact.RoughTraces(), -1);
        held = scales.Select((scale, e) => Math.Abs(part[p + 1 + e] * scale) / evidence[1 + e]).Max() < NegligibleShare ? part : null;
    }

    public void Release() => (held, last) = (null, held is null ? last : ([], null));

    public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move) => [.. at.Select(reduced =>
    {
        if (Solution(reduced)?.Scaled(reduced[0]) is not { } point)
            return new Evaluation(double.NaN, new double[reduced.Length]);
        (double value, double[] slope) = whole.WithPrior(point);
        return new Evaluation(value,
        [
            slope[p] + Dense.Dot(slope.AsSpan(p + 1), point.X.AsSpan(p + 1)),
            .. scales.Select((scale, e) => slope[p + 1 + e] * scale * Math.Exp(reduced[0])),
        ]);
    })];

    public double[][] FixedInformation(double[] x) => [];

    /// <summary>The information about σ and the factors in ψ, from that in φ at a maximum.</summary>
    public double[][] Restore(double[] reduced, double[][] information) => Dense.Sandwich(
        Dense.Matrix(reduced.Length, reduced.Length, (i, j) =>
            i == 0 ? (j == 0 ? 1 : -reduced[j]) : i == j ? Math.Exp(-reduced[0]) / scales[i - 1] : 0),
        information);
}
