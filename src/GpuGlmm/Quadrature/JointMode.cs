namespace GpuGlmm.Quadrature;

/// <summary>
/// The mode of Σ ℓ(η) - ½ |θ|² over all effects of each cluster, by Newton's method, with the curvature there.
/// </summary>
/// <remarks>
/// A step that would move some η by δ above 1 is cut to 1 + log δ. Where |∂w/∂η| ≤ w, as with the logit and log links,
/// that guarantees an ascent without evaluating ℓ. Other links rely on the steps being shortened when progress is slow.
/// </remarks>
/// <param name="Paths">Per level, θ over each unit's path.</param>
/// <param name="Factor">The factored curvature.</param>
/// <param name="Score">Z's of each innermost unit.</param>
/// <param name="Curvature">Z'WZ of each innermost unit.</param>
internal sealed unsafe record JointMode(UnitMatrix[] Paths, BlockFactor Factor, UnitMatrix Score, UnitMatrix Curvature)
{
    /// <summary>The step below which a batch's search ends: usually, and where one more step costs nothing that can be felt.</summary>
    public const double Tolerance = 1e-10, FineTolerance = 1e-12;

    /// <summary>Below this, a step that fails to shrink is rounding noise.</summary>
    private const double NoiseCeiling = 1e-6;

    private const int WarmSteps = 40, Patience = 100, MaxSteps = 600;

    /// <summary>Finds the mode, or returns null at a point so extreme that the arithmetic fails.</summary>
    /// <param name="context">The batch and point.</param>
    /// <param name="start">Each unit's own θ from an earlier search, level by level and plane by plane.</param>
    /// <param name="tolerance">The step below which the search ends.</param>
    public static JointMode? Find(BatchContext context, ReadOnlySpan<double> start, double tolerance = Tolerance)
    {
        // A start that suited other parameters can put η so high that Newton's method would come down by one unit a step.
        (int, long) top = context.Device.Arena.Top;
        if (start.ContainsAnyExcept(0) && Search(context, start, WarmSteps, tolerance) is { } mode)
            return mode;
        context.Device.Arena.Top = top;
        return Search(context, new double[start.Length], MaxSteps, tolerance);
    }

    private static JointMode? Search(BatchContext context, ReadOnlySpan<double> start, int steps, double tolerance)
    {
        UnitSet[] units = context.Units;
        int[] dimensions = context.Model.Dimensions;
        UnitMatrix lambda = context.Lambda;
        UnitMatrix[] paths = Load(context, start);
        var sides = new UnitMatrix[units.Length];
        (int, long) top = context.Device.Arena.Top;
        double previous = double.MaxValue;
        for (int step = 0; step < steps; step++)
        {
            context.Device.Arena.Top = top;
            (UnitMatrix score, UnitMatrix curvature) = context.SumsAt(paths[0]);
            var factor = new BlockFactor(units, dimensions, units[0].Product(lambda.T, units[0].Product(curvature, lambda)));
            for (int l = 0; l < units.Length; l++)
            {
                sides[l] = l == 0 ? units[0].Product(lambda.T, score) : units[l].Zeros(paths[l].Rows, 1);
                sides[l][..dimensions[l], ..].Add(paths[l][..dimensions[l], ..], -1);
            }

            UnitMatrix[] moves = factor.Backward(factor.Forward(sides));
            UnitMatrix effects = units[0].Product(lambda, moves[0]);
            double reach = 0;
            for (int j = 0; j < effects.Rows && !context.Model.IsLinear; j++)
                reach += Reach(context, j) * effects[j..(j + 1), ..].Largest();
            double size = Math.Max(reach, moves[0].Largest());
            if (!double.IsFinite(size))
                return null;
            if (size < tolerance || (size < NoiseCeiling && size > previous / 2))
                return new JointMode(paths, factor, score, curvature);
            previous = size;

            if (reach > 1)
                Shorten(context, effects, moves);
            for (int l = 0; l < units.Length; l++)
                paths[l].Add(moves[l], step < Patience || step % 2 == 0 && reach < 0.1 ? 1 : 0.5);
        }

        return null;
    }

    /// <summary>The length of what <see cref="Save"/> writes.</summary>
    public static int Length(BatchContext context)
    {
        int length = 0;
        for (int l = 0; l < context.Units.Length; l++)
            length += context.Units[l].Count * context.Model.Dimensions[l];
        return length;
    }

    /// <summary>Keeps the mode as the start of a later search.</summary>
    public void Save(BatchContext context, Span<double> target)
    {
        for (int l = 0; l < Paths.Length; l++)
        {
            for (int d = 0, count = context.Units[l].Count; d < context.Model.Dimensions[l]; d++, target = target[count..])
                new Span<double>(Paths[l][d, 0], count).CopyTo(target);
        }
    }

    private static double Reach(BatchContext context, int column) =>
        column < context.Batch.LargestZ.Length ? context.Batch.LargestZ[column] : 1;

    private static UnitMatrix[] Load(BatchContext context, ReadOnlySpan<double> start)
    {
        var paths = new UnitMatrix[context.Units.Length];
        for (int l = 0; l < paths.Length; l++)
        {
            paths[l] = context.Units[l].Zeros(context.Grid.Blocks[l].Width - 1, 1);
            for (int d = 0, count = context.Units[l].Count; d < context.Model.Dimensions[l]; d++, start = start[count..])
                start[..count].CopyTo(new Span<double>(paths[l][d, 0], count));
        }

        for (int l = paths.Length - 2; l >= 0; l--)
            context.Units[l].FromParent(paths[l + 1], paths[l][context.Model.Dimensions[l].., ..]);
        return paths;
    }

    /// <summary>Scales each cluster's step by (1 + log δ) / δ, where δ bounds its largest change in η.</summary>
    private static void Shorten(BatchContext context, in UnitMatrix effects, UnitMatrix[] moves)
    {
        UnitSet[] units = context.Units;
        UnitMatrix scale = units[^1].Zeros(1, 1);
        double* clusters = scale[0, 0];
        for (int u = 0; u < units[0].Count; u++)
        {
            double change = 0;
            for (int j = 0; j < effects.Rows; j++)
                change += Reach(context, j) * Math.Abs(effects[j, 0][u]);
            int cluster = u;
            for (int l = 0; l < units.Length - 1; l++)
                cluster = units[l].Level.Parent![cluster];
            clusters[cluster] = Math.Max(clusters[cluster], change);
        }

        for (int c = 0; c < units[^1].Count; c++)
            clusters[c] = clusters[c] > 1 ? (1 + Math.Log(clusters[c])) / clusters[c] : 1;
        for (int l = units.Length - 1; l >= 0; l--)
        {
            moves[l] = units[l].Product(moves[l], scale);
            if (l > 0)
                scale = units[l - 1].FromParent(scale);
        }
    }
}
