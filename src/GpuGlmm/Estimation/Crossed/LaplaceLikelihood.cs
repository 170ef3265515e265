using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>Laplace's approximation at the joint mode of all random effects, as lme4 takes it, plus any log prior.</summary>
/// <param name="proposal">Predicts how the mode moves with ψ.</param>
internal sealed class LaplaceLikelihood(Proposal proposal) : IObjective
{
    /// <summary>The step in u below which the mode is found; and below which one that fails to shrink is rounding.</summary>
    private const double Tolerance = 1e-9, NoiseCeiling = 1e-6;

    private const int MostSteps = 100;

    private readonly CrossedModel model = proposal.Model;

    /// <summary>The last mode less the proposal's centre, which changes little from point to point.</summary>
    private double[] departure = new double[proposal.Centre.Length];

    public IReadOnlyList<int> Points => model.OnePoint().Points;

    public int FixedCount => model.Parameters.Fixed;

    public double Size(int parameter) => model.Size(parameter);

    public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move) => [.. at.Select(x =>
    {
        if (Mode(x, move) is not var (u, curvature))
            return new Evaluation(double.NaN, new double[x.Length]);
        double value = curvature.LogLikelihood - (Dense.Dot(u, u) + curvature.Factor.LogDeterminant(u.Length)) / 2;
        double[] gradient = new LaplaceGradient(model, x, u).Of(curvature);
        return model.WithPrior(new Evaluation(Vectors.FirstNotFinite(gradient) < 0 ? value : double.NaN, gradient), x);
    })];

    public double[][] FixedInformation(double[] x) => (Mode(x, move: false)?.Curvature ?? proposal.Curvature).FixedInformation(FixedCount);

    /// <summary>Newton's method for u, with the nested effects at their mode throughout. A step that goes downhill is halved.</summary>
    public (double[] U, OuterCurvature Curvature)? Mode(double[] x, bool move)
    {
        double[] centre = proposal.CentreAt(x), u = Dense.Add(centre, departure), step = u;
        double height = double.NegativeInfinity, previous = double.MaxValue;
        for (int steps = 0; steps < MostSteps; steps++)
        {
            OuterCurvature? at = OuterCurvature.AtMode(model, x, u);
            double reached = at is null ? double.NaN : at.LogLikelihood + (at.NestedLogDeterminant - Dense.Dot(u, u)) / 2;
            if (!(reached > height - 1e-9 * (1 + Math.Abs(reached))))
            {
                step = Dense.Scale(step, 0.5);
                u = Dense.Add(u, step, -1);
                if (!(step.Max(Math.Abs) > NoiseCeiling))
                    return null;
                continue;
            }

            (height, step) = (reached, at!.Factor.Solve(at.Gradient.AsSpan(0, u.Length)));
            double size = step.Max(Math.Abs);
            if (size < Tolerance || (size < NoiseCeiling && size > previous / 2))
            {
                departure = move ? Dense.Add(u, centre, -1) : departure;
                return (u, at);
            }

            (u, previous) = (Dense.Add(u, step), size);
        }

        return null;
    }
}
