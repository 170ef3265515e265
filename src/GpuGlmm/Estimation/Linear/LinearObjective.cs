using GpuGlmm.Estimation.Priors;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Linear;

/// <summary>The closed form with any prior, as a function of all of ψ. Under REML too its maximum over β is the criterion.</summary>
internal sealed class LinearObjective(LinearLikelihood likelihood, CovariancePrior? prior) : IObjective
{
    public LinearLikelihood Likelihood => likelihood;

    public IReadOnlyList<int> Points => [];

    public int FixedCount => likelihood.Problem.Parameters.Fixed;

    /// <inheritdoc cref="LinearLikelihood.At"/>
    public LinearPoint? At(double[] x, bool profile, bool complete = false)
    {
        LinearPoint? point = likelihood.At(x, profile, complete);
        if (point is null || prior is null)
            return point;
        Evaluation posterior = prior.AddTo(new Evaluation(point.Position.Value, point.Position.Gradient), x);
        return point with { Position = point.Position with { Value = posterior.Value, Gradient = posterior.Gradient } };
    }

    public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move) => [.. at.Select(x =>
        At(x, profile: false)?.Position is { } found
            ? new Evaluation(found.Value, found.Gradient)
            : new Evaluation(double.NaN, new double[x.Length]))];

    public double[][] FixedInformation(double[] x) =>
        At(x, profile: false) is { } point ? likelihood.FixedInformation(point)
            : Dense.Matrix(FixedCount, FixedCount, static (_, _) => double.NaN);
}
