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
    /// <summary>The most numbers that a batch returns from one sweep, which takes as many draws as that allows.</summary>
    private const int MostSums = 1 << 15;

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
        double[][][] factors = Model.Factors(x);
        UnitScales[] scaleSlopes = [.. scales.Slopes(Model, x, Proposal.Curvature.Blocks, Proposal.Linear)];
        double[] origin = Dense.Add(Proposal.OriginAt(x), shift ?? new double[m]), centre = [.. origin];
        scales.AddTo(effects, null, 1, centre);
        ModelPoint point = Rule.Point(Model.NestedPart(x));
        double logVolume = Proposal.LogVolume + scales.LogJacobian, stiffness = 0;
        int scores = 1 + Model.Problem.Likelihood.Model.Length, length = scores + m;
        foreach (int[] chunk in Enumerable.Range(0, Draws.Length).Chunk(Math.Max(MostSums / length, 2)))
        {
            double[][] us = Array.ConvertAll(chunk, _ => (double[])[.. origin]);
            for (int n = 0; n < chunk.Length; n++)
                scales.AddTo(effects, Draws[chunk[n]].F, 1, us[n]);
            double[] sums = Sweep(point, Array.ConvertAll(us, u => effects.Times(factors, u)), scores);
            for (int n = 0; n < chunk.Length; n++)
            {
                (int k, double[] u, int first) = (chunk[n], us[n], n * length);
                logWeights[k] = sums[first] + (Draws[k].Squares - Dense.Dot(u, u)) / 2 + logVolume;
                double[] gradient = gradients[k] = Model.ChainRule(x, sums[(first + 1)..(first + scores)]);
                double[] slope = sums[(first + scores)..(first + length)];
                AddFactorGradient(slope, u, gradient);
                effects.TransposeTimes(factors, slope);
                slope = Dense.Add(slope, u, -1);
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
        }

        return new Sample(logWeights, gradients, centreGradient, stiffness / Draws.Sum(draw => draw.Squares));
    }

    /// <summary>
    /// For each b, the nested model's log-likelihood, its gradient, and from <paramref name="scores"/> on its slope in b.
    /// </summary>
    private double[] Sweep(ModelPoint point, double[][] bs, int scores)
    {
        (CrossedEffects effects, int length) = (Model.Effects, scores + Model.Effects.Count);
        int[] codes = Array.ConvertAll(effects.Terms, term => term.Code);
        return Model.Problem.Likelihood.SweepSideBySide(
            bs.Length, run => point with { Offsets = effects.Offsets(bs[run]) }, codes, length, (context, mode, sums) =>
            {
                var passes = UpwardDownward.Upward(context, mode);
                var gradient = BatchGradient.Of(context, mode, passes);
                if (context.Batch.Copies is { } copies)
                {
                    copies.Total(context.Device.Arena, passes.LogLikelihoods, sums, length);
                    copies.Total(context.Device.Arena, gradient.ByCluster(), sums[1..], length);
                }
                else
                {
                    context.Units[^1].Total(passes.LogLikelihoods, sums);
                    gradient.Total(sums[1..]);
                }

                effects.AddScores(context, context.Planes.Rows.Score, sums[scores..], length);
            });
    }

    /// <summary>Adds the derivatives in the crossed levels' factors at a fixed u, given the slope in b = C u.</summary>
    private void AddFactorGradient(double[] slope, double[] u, double[] gradient)
    {
        foreach (CrossedTerm term in Model.Effects.Terms)
        {
            int i = Model.Parameters.LevelRange(term.Level).Start.Value;
            foreach ((int row, int column) in Model.Parameters.Levels[term.Level].Entries)
            {
                for (int first = term.First; first < term.End; first += term.Width)
                    gradient[i] += slope[first + row] * u[first + column];
                i++;
            }
        }
    }
}
