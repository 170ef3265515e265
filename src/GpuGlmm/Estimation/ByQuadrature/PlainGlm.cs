using GpuGlmm.Kernels.Families;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// The log-likelihood with every random effect at zero, as a function of β and any thresholds. A dispersion is held fixed.
/// The thresholds are taken as they are, and not as the logs of their gaps, so that the function is concave and separation is a straight
/// line.
/// </summary>
internal sealed class PlainGlm(FitProblem problem) : IObjective
{
    private readonly ParameterMap parameters = problem.Parameters;
    private readonly Likelihood likelihood = problem.Likelihood;
    private readonly double[] start = problem.Parameters.Start(problem.Facts);
    private readonly NodeGrid grid = new([.. problem.Likelihood.Model.Dimensions.Select(count => LevelRule.Normal(count, 1, false))]);

    public IReadOnlyList<int> Points => [];

    public int FixedCount => parameters.Fixed;

    public double[] Start => parameters.Family.Response == ResponseKind.Ordered
        ? [.. start[..FixedCount], .. parameters.Auxiliary.Values(start.AsSpan(parameters.AuxiliaryRange))]
        : start[..FixedCount];

    public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move) =>
        [.. likelihood.Evaluate([.. at.Select(Point)], move: false).Zip(at, InThresholds)];

    public double[][] FixedInformation(double[] x) => likelihood.LaplaceInformation(Point(x));

    private double[] Whole(double[] x)
    {
        double[] whole = new double[start.Length];
        start.AsSpan(parameters.AuxiliaryRange).CopyTo(whole.AsSpan(parameters.AuxiliaryRange));
        x.CopyTo(whole, 0);
        for (int i = FixedCount + 1; i < x.Length; i++)
            whole[i] = Math.Log(x[i] - x[i - 1]);
        return whole;
    }

    /// <summary>Raising a threshold widens the gap below it and narrows the one above. Thresholds out of order have no value.</summary>
    private Evaluation InThresholds(Evaluation result, double[] x)
    {
        double[] gradient = parameters.ChainRule(likelihood.Model, Whole(x), result.Gradient)[..x.Length];
        for (int i = FixedCount + 1; i < x.Length; i++)
        {
            gradient[i] /= x[i] - x[i - 1];
            gradient[i - 1] -= gradient[i];
        }

        return new Evaluation(Array.TrueForAll(gradient, double.IsFinite) ? result.Value : double.NaN, gradient);
    }

    private ModelPoint Point(double[] x) => new(parameters.KernelValues(likelihood.Model, Whole(x)), grid);
}
