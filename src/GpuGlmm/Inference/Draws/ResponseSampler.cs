using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Draws new responses for some rows from a fitted model. A unit's random numbers depend on its labels alone, and a row's on its
/// position in the table, so the draws are the same however the table is cut into parts. Several draws may run at once.
/// </summary>
internal sealed class ResponseSampler
{
    private readonly FamilyModel family;
    private readonly ModelDesign design;
    private readonly double[] fixedPart, auxiliary;
    private readonly Level[] levels;

    /// <param name="fit">The model.</param>
    /// <param name="design">The rows with their groups, and with their trials if they have any.</param>
    /// <param name="known">For each level, the fit's unit in each row of the table, whose effects are kept; null to draw them all.</param>
    public ResponseSampler(GlmmFit fit, ModelDesign design, int[][]? known = null)
    {
        (family, this.design, auxiliary) = (fit.Family.Model, design, fit.Model.Auxiliary(fit.Family.Model));
        int count = design.Rows.Count;
        fixedPart = new double[count];
        levels = [.. fit.Model.Levels.Select((level, l) => new Level(
            new EffectSampler(level.Effects), Keys(design.UnitLabels(l)), new int[count],
            Array.ConvertAll(fit.Model.Spec.Levels[l].Terms, _ => new double[count])))];
        var row = new LinearRow(fit.Model, fit.Posteriors);
        int[] units = new int[levels.Length];
        for (int i = 0; i < count; i++)
        {
            row.Load(design.Rows, i);
            row.AddMeans();
            design.Rows.Path(i, units);
            fixedPart[i] = row.Eta;
            for (int l = 0; l < levels.Length; l++)
            {
                levels[l].Unit[i] = units[l];
                if (known?[l][design.Selection.InputRow(i)] is { } unit and not UnitFinder.New)
                {
                    fixedPart[i] += Dense.Dot(row.Z(l), fit.Posteriors![l].Mean(unit));
                    continue;
                }

                for (int j = 0; j < levels[l].Z.Length; j++)
                    levels[l].Z[j][i] = row.Z(l)[j];
            }
        }
    }

    /// <summary>
    /// A number of successes, a category counted from zero, or the value itself, for each row. NaN if it is out of range.
    /// </summary>
    /// <param name="seed">The user's seed.</param>
    /// <param name="replicate">Which of that seed's sets of responses to draw.</param>
    /// <param name="firstRow">The position in the whole table of the part that the rows are from.</param>
    public double[] Draw(int seed, int replicate, long firstRow = 0)
    {
        double[] values = [.. fixedPart];
        for (int l = 0; l < levels.Length; l++)
            levels[l].AddEffects(new RandomStream(seed, FormattableString.Invariant($"effects {l} {replicate}")), values);
        var random = new RandomStream(seed, FormattableString.Invariant($"responses {replicate}"));
        for (int i = 0; i < values.Length; i++)
        {
            random.JumpTo(firstRow + design.Selection.InputRow(i));
            values[i] =
                family.CanDraw(values[i]) ? family.Draw(random, values[i], auxiliary, (int)(design.Rows.Trials?[i] ?? 1)) : double.NaN;
        }

        return values;
    }

    private static long[] Keys(string[][] labels) =>
        [.. labels[0].Select((_, unit) => (long)labels.Aggregate(0UL, (key, column) => Hash.Add(key, column[unit])))];

    /// <param name="Effects">The level's distribution.</param>
    /// <param name="Keys">A hash of each unit's labels.</param>
    /// <param name="Unit">Each row's unit.</param>
    /// <param name="Z">For each effect, its column. It is zero in the rows whose effects are kept.</param>
    private sealed record Level(EffectSampler Effects, long[] Keys, int[] Unit, double[][] Z)
    {
        public void AddEffects(RandomStream random, double[] eta)
        {
            int q = Z.Length;
            double[] b = new double[Keys.Length * q];
            for (int unit = 0; unit < Keys.Length; unit++)
            {
                random.JumpTo(Keys[unit]);
                Effects.Draw(random, b.AsSpan(unit * q, q));
            }

            for (int j = 0; j < q; j++)
            {
                for (int i = 0; i < eta.Length; i++)
                    eta[i] += Z[j][i] * b[Unit[i] * q + j];
            }
        }
    }
}
