using GpuGlmm.Design;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Takes a draw from the normal approximation towards the exact posterior, by Metropolis steps on one level at a time. Given the other
/// levels its units are independent, so a step is one sweep over the rows. A unit's proposal is
/// <code>
/// b' = sqrt(1 - s²) b + s ξ      ξ a draw from the level's own distribution
/// </code>
/// which leaves that distribution unchanged, so it is accepted with the ratio of the likelihoods alone. Latent classes take s = 1.
/// See docs/methods/after-the-fit.md.
/// </summary>
/// <param name="fit">The model.</param>
/// <param name="rows">Its rows, or whole clusters of them.</param>
/// <param name="posteriors">The posteriors of those rows' units.</param>
internal sealed class PosteriorChain(GlmmFit fit, ModelRows rows, UnitPosteriors[] posteriors)
{
    /// <summary>A random walk in one dimension mixes fastest with steps of this many posterior SDs.</summary>
    private const double BestStep = 2.4;

    private readonly PosteriorSampler start = new(fit.Model, posteriors);

    public RowEffects Rows { get; } = RowEffects.Of(fit.Model, rows);

    public RowDistributions Distributions { get; } = new(fit, rows);

    /// <summary>As <see cref="PosteriorSampler.Draw"/>, after some steps on each of the first levels.</summary>
    public double[][] Draw(int seed, int replicate, int steps, int levels, CancellationToken cancellation = default)
    {
        double[][] effects = start.Draw(seed, replicate);

        // Copies of a weighted unit have effects of their own, so the levels around it have no likelihood given one set of them.
        int weighted = Array.FindIndex(rows.Levels, level => level is { Weight: not null, Parent: not null });
        levels = weighted >= 0 ? Math.Min(weighted + 1, levels) : levels;
        if (levels == 0 || PosteriorSampler.IsExact(fit))
            return effects;
        double[] eta = Rows.Predictors(effects), logs = [.. eta.Select((value, i) => Distributions.LogLikelihood(i, value))];
        var state = new State(eta, logs, new double[eta.Length], new double[eta.Length]);
        for (int step = 0; step < steps * levels; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            var random = new RandomStream(seed, FormattableString.Invariant($"step {step} {replicate}"));
            Step(step % levels, effects[step % levels], state, random);
        }

        return effects;
    }

    private void Step(int l, double[] effects, State state, RandomStream random)
    {
        (int q, int count, int[] unitOf) = (posteriors[l].Effects, posteriors[l].Count, Rows.Unit[l]);
        var sampler = new EffectSampler(fit.Model.Levels[l].Effects);

        // A unit moves if its gain in log-likelihood, plus a standard exponential variable, is positive.
        double[] moves = new double[effects.Length], gains = new double[count];
        for (int unit = 0; unit < count; unit++)
        {
            random.JumpTo(start.Keys[l][unit]);
            Span<double> move = moves.AsSpan(unit * q, q);
            sampler.Draw(random, move);
            double size = StepSize(l, unit), kept = Math.Sqrt(1 - size * size);
            for (int j = 0; j < q; j++)
                move[j] = size * move[j] - (1 - kept) * effects[unit * q + j];
            gains[unit] = -Math.Log(1 - random.NextDouble());
        }

        (double[] eta, double[] logs, double[] movedEta, double[] movedLogs) = state;
        eta.CopyTo(movedEta, 0);
        Rows.Add(l, moves, movedEta);
        for (int i = 0; i < eta.Length; i++)
            gains[unitOf[i]] += (movedLogs[i] = Distributions.LogLikelihood(i, movedEta[i])) - logs[i];
        for (int i = 0; i < eta.Length; i++)
        {
            if (gains[unitOf[i]] > 0)
                (eta[i], logs[i]) = (movedEta[i], movedLogs[i]);
        }

        for (int n = 0; n < effects.Length; n++)
            effects[n] += gains[n / q] > 0 ? moves[n] : 0;
    }

    /// <summary>s, from the effect that the data narrow most.</summary>
    private double StepSize(int l, int unit)
    {
        double[][] prior = fit.Model.Levels[l].Effects.Covariance;
        double size = 1;
        for (int j = 0; j < prior.Length; j++)
        {
            if (prior[j][j] > 0)
                size = Math.Min(size, BestStep * Math.Sqrt(Math.Max(posteriors[l].Covariance(unit, j)[j], 0) / prior[j][j] / prior.Length));
        }

        return size;
    }

    /// <summary>Each row's linear predictor and log-likelihood, now and under the proposal.</summary>
    private sealed record State(double[] Eta, double[] Logs, double[] MovedEta, double[] MovedLogs);
}
