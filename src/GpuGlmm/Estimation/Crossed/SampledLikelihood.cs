using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Crossed;

/// <summary>
/// The log-likelihood from fixed draws of the crossed effects, plus any log prior. The draws follow ψ smoothly, so this is a smooth
/// function, and its gradient is exact:
/// <code>
/// dl/dψ = ∂g/∂ψ + (∂g/∂u)' du/dψ + d log Jacobian / dψ
/// </code>
/// </summary>
/// <param name="Proposal">Carries the draws.</param>
/// <param name="Rule">The rule for the nested effects.</param>
/// <param name="Draws">The draws.</param>
/// <param name="Weighting">How they are combined.</param>
internal sealed record SampledLikelihood(Proposal Proposal, QuadratureObjective Rule, Draw[] Draws, Weighting Weighting) : IObjective
{
    /// <summary>The latest evaluation, kept so that the one at the maximum need not be repeated.</summary>
    private (double[] X, Draw[] Draws, Proposal Proposal, Sample Sample)? latest;

    public IReadOnlyList<int> Points => Rule.Points;

    public int FixedCount => Model.Parameters.Fixed;

    private CrossedModel Model => Proposal.Model;

    public double Size(int parameter) => Model.Size(parameter);

    public Evaluation[] Evaluate(IReadOnlyList<double[]> at, bool move) => [.. at.Select(x => Estimate(move ? At(x) : Sample(x), x))];

    public double[][] FixedInformation(double[] x) => Proposal.Curvature.FixedInformation(FixedCount);

    public Evaluation Estimate(Sample sample, double[] x) => Model.WithPrior(sample.Estimate(Weighting), x);

    /// <summary>The sample at a step of the search.</summary>
    public Sample At(double[] x)
    {
        if (latest is not var (at, draws, proposal, _) || at != x || draws != Draws || !ReferenceEquals(proposal, Proposal))
            latest = (x, Draws, Proposal, Sample(x));
        return latest.Value.Sample;
    }

    /// <summary>Evaluates every draw at ψ, after all have been moved by any shift.</summary>
    public Sample Sample(double[] x, double[]? shift = null)
    {
        (CrossedEffects effects, int m, int nested) = (Model.Effects, Model.Effects.Count, Model.Nested.Parameters.Count);
        double[] logWeights = new double[Draws.Length], centreGradient = new double[m];
        double[][] gradients = new double[Draws.Length][];
        if (!Model.IsInRange(x))
            return new Sample([.. logWeights.Select(_ => double.NaN)], Array.ConvertAll(gradients, _ => new double[x.Length]),
                centreGradient, 1);

        UnitScales scales = Proposal.ScalesAt(x);
        UnitScales[] scaleSlopes = [.. scales.Slopes(Model, x, Proposal.Curvature.Blocks, Proposal.Linear)];
        double[] origin = Dense.Add(Proposal.OriginAt(x), shift ?? new double[m]), centre = [.. origin];
        scales.AddTo(effects, null, 1, centre);
        double logVolume = Proposal.LogVolume + scales.LogJacobian, stiffness = 0;
        foreach ((int k, GivenEffects given) in Model.Given(Rule, x, Carried(origin, scales)).Index())
        {
            (double[] u, double value, double[] gradient, double[] slope) = given;
            (logWeights[k], gradients[k]) = (value + Draws[k].Squares / 2 + logVolume, gradient);
            for (int i = 0; i < x.Length; i++)
                gradient[i] += Dense.Dot(slope, Proposal.Slopes[i]);
            for (int e = 0; e < scaleSlopes.Length; e++)
            {
                double[] movement = new double[m];
                scaleSlopes[e].AddTo(effects, Draws[k].F, 1, movement);
                gradient[nested + e] += Dense.Dot(slope, movement) + scaleSlopes[e].LogJacobian;
            }

            centreGradient = Dense.Add(centreGradient, slope, 1.0 / Draws.Length);
            stiffness += Dense.Dot(slope, Dense.Add(centre, u, -1));
        }

        return new Sample(logWeights, gradients, centreGradient, stiffness / Draws.Sum(draw => draw.Squares));
    }

    /// <summary>
    /// The value near a point, with each draw's nested nodes tied to those that it has there by a <see cref="NodeAnchor"/>.
    /// </summary>
    public double ValueAround(double[] anchor, double[] x)
    {
        UnitScales scales = Proposal.ScalesAt(x);
        double[][] us = [.. Carried(Proposal.OriginAt(x), scales)];
        IEnumerable<ModelPoint> tied = Carried(Proposal.OriginAt(anchor), Proposal.ScalesAt(anchor))
            .Zip(us, (before, u) => Rule.Tied(Model.Point(Rule, x, u), Model.Point(Rule, anchor, before)));
        double logVolume = Proposal.LogVolume + scales.LogJacobian;
        double[] logWeights = [.. Model.Problem.Likelihood.Values([.. tied], move: false)
            .Select((value, k) => value + (Draws[k].Squares - Dense.Dot(us[k], us[k])) / 2 + logVolume)];
        return Estimate(new Sample(logWeights, Array.ConvertAll(us, _ => new double[x.Length]), [], 1), x).Value;
    }

    private IEnumerable<double[]> Carried(double[] origin, UnitScales scales) => Draws.Select(draw =>
    {
        double[] u = [.. origin];
        scales.AddTo(Model.Effects, draw.F, 1, u);
        return u;
    });
}
