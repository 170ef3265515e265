using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// A smooth function to maximise. Its leading parameters are regression coefficients, which may be many and badly conditioned but
/// have a cheap approximate information. The others are few, and of order one.
/// </summary>
internal interface IObjective
{
    /// <summary>The quadrature points behind it, for reports of progress.</summary>
    IReadOnlyList<int> Points { get; }

    /// <summary>How many parameters lead.</summary>
    int FixedCount { get; }

    /// <summary>The size of a large change in a parameter, where that is not 1.</summary>
    double Size(int parameter) => 1;

    /// <summary>The length of a move, with each parameter measured in its size.</summary>
    double Length(double[] move)
    {
        double[] relative = [.. move.Select((change, i) => change / Size(i))];
        return Math.Sqrt(Dense.Dot(relative, relative));
    }

    /// <summary>Evaluates the function and its analytic gradient at each point.</summary>
    /// <param name="at">The points.</param>
    /// <param name="move">True for a step of the search, false for probes around the last step.</param>
    Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move);

    /// <summary>Approximately minus the Hessian in the leading parameters.</summary>
    double[][] FixedInformation(double[] x);

    /// <summary>
    /// That Hessian to the accuracy of the quadrature, where this is cheaper than a gradient for each parameter; else null.
    /// </summary>
    double[][]? ObservedFixedInformation(double[] x) => null;

    /// <summary>A much cheaper objective that is likely to have the same Hessian near this point, if there is one.</summary>
    IObjective? Cheaper(double[] x) => null;

    /// <summary>A much cheaper objective whose Hessian near this point is good enough to steer by, if there is one.</summary>
    IObjective? Rough(double[] x) => null;

    /// <summary>Whether the function is so smooth near this point that a short Newton step is not worth the cost of a check.</summary>
    bool IsNearlyQuadratic(double[] x) => false;
}

/// <summary>A point with the objective's value and gradient there.</summary>
internal sealed record Position(double[] X, double Value, double[] Gradient)
{
    public static Position Of(IObjective objective, double[] x)
    {
        Evaluation at = objective.Evaluate([x], move: true)[0];
        return new Position(x, at.Value, at.Gradient);
    }

    /// <summary>A change in the value that may be no more than rounding: some hundreds of units in the last place of a long sum.</summary>
    public double Noise => 1e-13 * (1 + Math.Abs(Value));
}

/// <summary>Where a search stands. Each stage of a search takes one of these and returns the next.</summary>
/// <param name="Objective">The function that is being maximised.</param>
/// <param name="At">The best point so far.</param>
/// <param name="Curvature">The present approximation of minus the Hessian, if there is one yet.</param>
internal sealed record Ascent<T>(T Objective, Position At, Cholesky? Curvature = null) where T : IObjective
{
    /// <summary>The same point and curvature on a related objective, such as that of a finer rule.</summary>
    public Ascent<T> On(T other) => new(other, Position.Of(other, At.X), Curvature);

    public Ascent<T> WithCurvature() => Curvature is null ? this with { Curvature = Curvatures.Approximate(Objective, At) } : this;
}

internal static class Ascent
{
    public static Ascent<T> From<T>(T objective, double[] x, Cholesky? curvature = null) where T : IObjective =>
        new(objective, Position.Of(objective, x), curvature);
}
