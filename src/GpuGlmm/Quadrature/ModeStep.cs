using GpuGlmm.Backends;

namespace GpuGlmm.Quadrature;

/// <summary>
/// A Newton step towards the <see cref="JointMode"/>, and two ways to choose its length in each outermost cluster.
/// Both rest on δ, a bound on the largest change that the step makes in any row's η.
/// </summary>
/// <param name="context">The batch and point.</param>
/// <param name="paths">θ before the step, by level.</param>
/// <param name="moves">The full step in θ.</param>
/// <param name="effects">The full step in the innermost units' Λθ.</param>
internal readonly struct ModeStep(BatchContext context, UnitMatrix[] paths, UnitMatrix[] moves, UnitMatrix effects)
{
    /// <summary>Over a change in η this short no row's curvature alters much, so a Newton step needs no safeguard.</summary>
    public const double Short = 0.5;

    /// <summary>Enough doublings and halvings to find a short interval in a step of 1e9.</summary>
    private const int MostTrials = 60;

    /// <summary>δ over the whole batch.</summary>
    public double LargestChange()
    {
        double change = 0;
        for (int j = 0; j < effects.Rows; j++)
            change += context.Batch.LargestZ(j) * effects[j..(j + 1), ..].Largest();
        return change;
    }

    /// <summary>
    /// The step with any δ above 1 cut to 1 + log δ. Where |∂w/∂η| ≤ w, as with the logit and log links, that is sure to go uphill.
    /// </summary>
    public UnitMatrix[] Shortened() => Times(Array.ConvertAll(Changes(), change => change > 1 ? (1 + Math.Log(change)) / change : 1));

    /// <summary>
    /// The step to a highest point along its line. The length is doubled until the slope turns negative, and that
    /// interval is halved until it is short.
    /// </summary>
    public UnitMatrix[] Searched()
    {
        double[] changes = Changes(), lengths = Array.ConvertAll(changes, _ => 1.0);
        double[] uphill = new double[changes.Length], downhill = Array.ConvertAll(changes, _ => double.PositiveInfinity);
        bool Settled(int c) => changes[c] <= Short || (downhill[c] - uphill[c]) * changes[c] <= Short;
        (int, long) top = context.Device.Arena.Top;
        for (int trial = 0; trial < MostTrials && !Enumerable.Range(0, changes.Length).All(Settled); trial++)
        {
            Span<double> slopes = Slopes(lengths).Entry(0, 0, changes.Length);
            for (int c = 0; c < changes.Length; c++)
            {
                if (Settled(c))
                    continue;
                (slopes[c] > 0 ? uphill : downhill)[c] = lengths[c];
                lengths[c] = double.IsFinite(downhill[c]) ? (uphill[c] + downhill[c]) / 2 : 2 * uphill[c];
            }

            context.Device.Arena.Top = top;
        }

        // Newton's own length is the better guess wherever it is that near.
        return Times([.. lengths.Select((length, c) => Math.Abs(length - 1) * changes[c] <= Short ? 1 : length)]);
    }

    /// <summary>Each cluster's δ.</summary>
    private double[] Changes()
    {
        UnitSet[] units = context.Units;
        double[] changes = new double[units[^1].Count];
        for (int u = 0; u < units[0].Count; u++)
        {
            double change = 0;
            for (int j = 0; j < effects.Rows; j++)
                change += context.Batch.LargestZ(j) * Math.Abs(effects.Entry(j, 0, units[0].Count)[u]);
            int cluster = u;
            for (int l = 0; l < units.Length - 1; l++)
                cluster = units[l].Level.Parent![cluster];
            changes[cluster] = Math.Max(changes[cluster], change);
        }

        return changes;
    }

    /// <summary>Each cluster's derivative along the step, at these lengths: Σ (Z's)'Λd - Σ θ'd over its units, for the step d.</summary>
    private UnitMatrix Slopes(double[] lengths)
    {
        UnitSet[] units = context.Units;
        UnitMatrix[] trial = Times(lengths);
        for (int l = 0; l < units.Length; l++)
            trial[l].Add(paths[l]);
        UnitMatrix slope = units[0].Product(effects.T, context.SumsAt(trial[0]).Score);
        for (int l = 0; ; l++)
        {
            int q = context.Model.Dimensions[l];
            slope.AddProduct(moves[l][..q, ..].T, trial[l][..q, ..], -1);
            if (l + 1 == units.Length)
                return slope;
            UnitMatrix sum = units[l + 1].Zeros(1, 1);
            units[l].AddToParent(slope, sum);
            slope = sum;
        }
    }

    private UnitMatrix[] Times(double[] lengths)
    {
        UnitSet[] units = context.Units;
        var scaled = new UnitMatrix[units.Length];
        UnitMatrix scale = units[^1].Scalars(lengths);
        for (int l = units.Length - 1; l >= 0; l--)
        {
            scaled[l] = units[l].Product(moves[l], scale);
            if (l > 0)
                scale = units[l - 1].FromParent(scale);
        }

        return scaled;
    }
}
