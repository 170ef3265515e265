using GpuGlmm.Backends;
using GpuGlmm.Kernels.Units;

namespace GpuGlmm.Quadrature;

/// <summary>The largest sizes over a whole batch, at one step of the search for its mode.</summary>
/// <param name="Change">δ, the bound on the change in a row's η.</param>
/// <param name="Move">The change in an entry of θ.</param>
/// <param name="Curvature">An entry on the diagonal of an innermost unit's Z'WZ.</param>
/// <param name="Position">An entry of θ before the step.</param>
internal readonly record struct StepSizes(double Change, double Move, double Curvature, double Position);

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

    /// <summary>The sizes that decide how the search goes on. They are taken together, so that the host waits for a device once.</summary>
    public StepSizes Largest(in UnitMatrix curvature)
    {
        int r = effects.Rows, path = moves[0].Rows;
        Range ofEffects = ..r, ofCurvature = r..(2 * r), ofMoves = (2 * r)..^path, ofPaths = ^path..;
        UnitMatrix all = context.Units[0].Unset(2 * (r + path), 1);
        all[ofEffects, ..].Set(effects);
        all[ofCurvature, ..].Set(curvature.Diagonal);
        all[ofMoves, ..].Set(moves[0]);
        all[ofPaths, ..].Set(paths[0]);
        double[] largest = all.LargestByRow();
        double change = 0;
        for (int j = 0; j < r; j++)
            change += context.Batch.LargestZ(j) * largest[j];
        return new StepSizes(change / context.Model.EtaScale, Most(largest, ofMoves), Most(largest, ofCurvature), Most(largest, ofPaths));
    }

    /// <summary>
    /// The step with any δ above 1 cut to 1 + log δ. Where |∂w/∂η| ≤ w, as with the logit and log links, that is sure to go uphill.
    /// </summary>
    public UnitMatrix[] Shortened()
    {
        UnitMatrix lengths = Changes();
        context.Units[^1].Run(new ShortenStep(lengths.Offset));
        return Times(lengths);
    }

    /// <summary>The step to a highest point along its line.</summary>
    public UnitMatrix[] Searched()
    {
        UnitSet clusters = context.Units[^1];
        UnitMatrix changes = Changes(), state = clusters.Zeros(LineSearchTrial.Planes, 1);
        UnitMatrix Plane(int k) => state[k..(k + 1), ..];
        Plane(LineSearchTrial.Length).Fill(1);
        Plane(LineSearchTrial.Downhill).Fill(double.PositiveInfinity);
        (int, long) top = context.Device.Arena.Top;
        for (int trial = 0; trial == 0 || (trial < MostTrials && Plane(LineSearchTrial.Open).Largest() > 0); trial++)
        {
            clusters.Run(new LineSearchTrial(changes.Offset, Slopes(Plane(LineSearchTrial.Length)).Offset, state.Offset, Short));
            context.Device.Arena.Top = top;
        }

        return Times(Plane(LineSearchTrial.Chosen));
    }

    private static double Most(double[] values, Range range)
    {
        double most = 0;
        foreach (double value in values.AsSpan(range))
            most = Math.Max(most, value);
        return most;
    }

    /// <summary>Each cluster's δ.</summary>
    private UnitMatrix Changes()
    {
        UnitSet[] units = context.Units;
        double[] reach = [.. Enumerable.Range(0, effects.Rows).Select(context.Batch.LargestZ)];
        reach = Numerics.Dense.Scale(reach, 1 / context.Model.EtaScale);
        UnitMatrix sizes = units[0].Unset(effects.Rows, 1);
        sizes.SetAbsolute(effects);
        UnitMatrix changes = units[0].Product(UnitSet.Shared(context.Device.Arena, reach, 1, reach.Length), sizes);
        for (int l = 1; l < units.Length; l++)
        {
            UnitMatrix largest = units[l].Zeros(1, 1);
            units[l - 1].LargestToParent(changes, largest);
            changes = largest;
        }

        return changes;
    }

    /// <summary>Each cluster's derivative along the step, at these lengths: Σ (Z's)'Λd - Σ θ'd over its units, for the step d.</summary>
    private UnitMatrix Slopes(in UnitMatrix lengths)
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

    private UnitMatrix[] Times(UnitMatrix scale)
    {
        UnitSet[] units = context.Units;
        var scaled = new UnitMatrix[units.Length];
        for (int l = units.Length - 1; l >= 0; l--)
        {
            scaled[l] = units[l].Product(moves[l], scale);
            if (l > 0)
                scale = units[l - 1].FromParent(scale);
        }

        return scaled;
    }
}
