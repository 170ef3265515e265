using GpuGlmm.Design;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Draws new responses for some rows from a fitted model. A unit's random numbers depend on its labels alone, and a row's on its
/// position in the table, so the draws are the same however the table is cut into parts. Several draws may run at once.
/// </summary>
/// <param name="fit">The model.</param>
/// <param name="design">The rows with their groups, and with their trials if they have any.</param>
/// <param name="known">For each level, the fit's unit in each row of the table, whose effects are kept; null to draw them all.</param>
internal sealed class ResponseSampler(GlmmFit fit, ModelDesign design, int[][]? known = null)
{
    private readonly RowEffects rows = RowEffects.Of(fit.Model, design.Rows);
    private readonly RowDistributions distributions = new(fit, design.Rows);
    private readonly EffectSampler[] samplers = Array.ConvertAll(fit.Model.Levels, level => new EffectSampler(level.Effects));
    private readonly long[][] keys = [.. fit.Model.Levels.Select((_, l) => EffectSampler.Keys(design.UnitLabels(l)))];

    /// <summary>A value for each row, as <see cref="RowDistributions"/> draws it.</summary>
    /// <param name="seed">The user's seed.</param>
    /// <param name="replicate">Which of that seed's sets of responses to draw.</param>
    /// <param name="firstRow">The position in the whole table of the part that the rows are from.</param>
    public double[] Draw(int seed, int replicate, long firstRow = 0)
    {
        double[] values = rows.Predictors([.. samplers.Select((_, l) => Effects(l, seed, replicate))]);
        var random = new RandomStream(seed, FormattableString.Invariant($"responses {replicate}"));
        for (int i = 0; i < values.Length; i++)
        {
            random.JumpTo(firstRow + design.Selection.InputRow(i));
            values[i] = distributions.Draw(random, i, values[i]);
        }

        return values;
    }

    private double[] Effects(int l, int seed, int replicate)
    {
        var random = new RandomStream(seed, FormattableString.Invariant($"effects {l} {replicate}"));
        int q = rows.Z[l].Length;
        double[] effects = new double[keys[l].Length * q];
        for (int unit = 0; unit < keys[l].Length; unit++)
        {
            random.JumpTo(keys[l][unit]);
            samplers[l].Draw(random, effects.AsSpan(unit * q, q));
        }

        for (int i = 0; known is not null && i < design.Rows.Count; i++)
        {
            if (known[l][design.Selection.InputRow(i)] is not UnitFinder.New and int unit)
                fit.Posteriors![l].Mean(unit).CopyTo(effects.AsSpan(rows.Unit[l][i] * q));
        }

        return effects;
    }
}
