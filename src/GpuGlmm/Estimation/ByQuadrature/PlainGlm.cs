using GpuGlmm.Kernels.Families;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// The log-likelihood with every random effect at zero, as a function of β and any thresholds. A dispersion is held fixed.
/// </summary>
internal sealed class PlainGlm(FitProblem problem) : IObjective
{
    private readonly ParameterMap parameters = problem.Parameters;
    private readonly Likelihood likelihood = problem.Likelihood;
    private readonly double[] start = problem.Parameters.Start(problem.Facts);
    private readonly NodeGrid grid = new([.. problem.Likelihood.Model.Dimensions.Select(count => LevelRule.Normal(count, 1, false))]);

    public IReadOnlyList<int> Points => [];

    public int FixedCount => parameters.Fixed;

    public double[] Start => start[..(parameters.Family.Response == ResponseKind.Ordered ? parameters.AuxiliaryRange.End : FixedCount)];

    public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move) => [.. likelihood.Evaluate([.. at.Select(Point)], move: false).Zip(
        at, (result, x) => result with { Gradient = parameters.ChainRule(likelihood.Model, Whole(x), result.Gradient)[..x.Length] })];

    public double[][] FixedInformation(double[] x) => likelihood.LaplaceInformation(Point(x));

    private double[] Whole(double[] x)
    {
        double[] whole = new double[start.Length];
        start.AsSpan(parameters.AuxiliaryRange).CopyTo(whole.AsSpan(parameters.AuxiliaryRange));
        x.CopyTo(whole, 0);
        return whole;
    }

    private ModelPoint Point(double[] x) => new(parameters.KernelValues(likelihood.Model, Whole(x)), grid);
}
