using GpuGlmm.Backends;

namespace GpuGlmm.Quadrature;

/// <summary>
/// The mode of Σ ℓ(η) - ½ |θ|² over all effects of each cluster, by Newton's method, with the curvature there.
/// </summary>
/// <remarks>
/// The step lengths of <see cref="ModeStep"/> safeguard the search. See docs/methods.md, "The joint mode".
/// </remarks>
/// <param name="Paths">Per level, θ over each unit's path.</param>
/// <param name="Factor">The factored curvature.</param>
/// <param name="Score">Z's of each innermost unit.</param>
/// <param name="Curvature">Z'WZ of each innermost unit.</param>
/// <param name="Steps">How many steps the search took.</param>
internal sealed record JointMode(UnitMatrix[] Paths, BlockFactor Factor, UnitMatrix Score, UnitMatrix Curvature, int Steps)
{
    /// <summary>The step below which a batch's search ends: usually, and where one more step costs nothing that can be felt.</summary>
    public const double Tolerance = 1e-10, FineTolerance = 1e-12;

    /// <summary>Below this, a step that fails to shrink is rounding noise.</summary>
    private const double NoiseCeiling = 1e-6;

    /// <summary>Ordinary data are near their mode after this many steps. Later long steps are worth a line search.</summary>
    private const int QuickSteps = 6;

    /// <summary>A line search gets past one steep row at a time, and a cluster may have many.</summary>
    private const int MostSteps = 200;

    /// <summary>A curvature so large that the prior's, which is 1, would be lost in its rounding.</summary>
    private const double LargestCurvature = 1e12;

    /// <summary>
    /// Where the log-likelihood is not concave, a smaller pivot is raised to this, so that every step goes uphill. The nodes are then at
    /// most ten times as widely spread as the prior.
    /// </summary>
    private const double LeastPivot = 0.01;

    /// <summary>Whether a pivot was raised at the mode itself. Some posterior is then flat on top, or has a saddle there.</summary>
    public bool HasRaisedPivot => Array.Exists(Factor.Inverse, inverse => inverse.Diagonal.Largest() >= 1 / Math.Sqrt(LeastPivot));

    /// <summary>Finds the mode, or returns null at a point so extreme that the arithmetic fails.</summary>
    /// <param name="context">The batch and point.</param>
    /// <param name="start">Each unit's own θ from an earlier search, level by level and plane by plane.</param>
    /// <param name="tolerance">The step below which the search ends.</param>
    public static JointMode? Find(BatchContext context, ReadOnlySpan<double> start, double tolerance = Tolerance)
    {
        // A start that suited other parameters can put η so high that the arithmetic fails.
        (int, long) top = context.Device.Arena.Top;
        if (start.ContainsAnyExcept(0) && Search(context, start, tolerance) is { } mode)
            return mode;
        context.Device.Arena.Top = top;
        return Search(context, new double[start.Length], tolerance);
    }

    private static JointMode? Search(BatchContext context, ReadOnlySpan<double> start, double tolerance)
    {
        UnitSet[] units = context.Units;
        int[] dimensions = context.Model.Dimensions;
        UnitMatrix lambda = context.Lambda;
        UnitMatrix[] paths = Load(context, start);
        var sides = new UnitMatrix[units.Length];
        (int, long) top = context.Device.Arena.Top;
        double previous = double.MaxValue;
        bool concave = context.Model.IsConcave;
        for (int step = 0; step < MostSteps; step++)
        {
            context.Device.Arena.Top = top;
            (UnitMatrix score, UnitMatrix curvature) = context.SumsAt(paths[0]);
            bool damped = previous >= ModeStep.Short && !context.Model.IsLinear && Damp(units[0], ref score, ref curvature);
            var factor = BlockFactor.Of(
                units, dimensions, units[0].Product(lambda.T, units[0].Product(curvature, lambda)), concave ? 1 : LeastPivot);
            for (int l = 0; l < units.Length; l++)
            {
                sides[l] = l == 0 ? units[0].Product(lambda.T, score) : units[l].Zeros(paths[l].Rows, 1);
                sides[l][..dimensions[l], ..].Add(paths[l][..dimensions[l], ..], -1);
            }

            UnitMatrix[] moves = factor.Backward(factor.Forward(sides));
            var newton = new ModeStep(context, paths, moves, units[0].Product(lambda, moves[0]));
            double change = context.Model.IsLinear ? 0 : newton.LargestChange(), size = Math.Max(change, moves[0].Largest());
            if (!double.IsFinite(size))
                return null;
            if (!damped && (size < tolerance || (size < NoiseCeiling && size > previous / 2)))
                return new JointMode(paths, factor, score, curvature, step);
            previous = size;

            bool search = (step >= QuickSteps || !concave) && change > ModeStep.Short;
            moves = search ? newton.Searched() : change > 1 ? newton.Shortened() : moves;
            for (int l = 0; l < units.Length; l++)
                paths[l].Add(moves[l]);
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
                Paths[l].Entry(d, 0, count).CopyTo(target);
        }
    }

    /// <summary>
    /// Scales down the sums of any unit whose curvature is too large to factor, and says whether there was one. That happens far from the
    /// mode, where one row has an enormous mean. The scaled step still lowers that row's η by 1.
    /// </summary>
    private static bool Damp(UnitSet leaves, ref UnitMatrix score, ref UnitMatrix curvature)
    {
        if (!(curvature.Diagonal.Largest() > LargestCurvature))
            return false;
        double[] scales = new double[leaves.Count];
        for (int j = 0; j < curvature.Rows; j++)
        {
            for (int u = 0; u < scales.Length; u++)
                scales[u] += curvature.Entry(j, j, leaves.Count)[u];
        }

        UnitMatrix scale = leaves.Scalars(Array.ConvertAll(scales, trace => Math.Min(1, LargestCurvature / trace)));
        (score, curvature) = (leaves.Scaled(score, scale), leaves.Scaled(curvature, scale));
        return true;
    }

    private static UnitMatrix[] Load(BatchContext context, ReadOnlySpan<double> start)
    {
        var paths = new UnitMatrix[context.Units.Length];
        for (int l = 0; l < paths.Length; l++)
        {
            paths[l] = context.Units[l].Zeros(context.Grid.Blocks[l].Width - 1, 1);
            for (int d = 0, count = context.Units[l].Count; d < context.Model.Dimensions[l]; d++, start = start[count..])
                start[..count].CopyTo(paths[l].Entry(d, 0, count));
        }

        for (int l = paths.Length - 2; l >= 0; l--)
            context.Units[l].FromParent(paths[l + 1], paths[l][context.Model.Dimensions[l].., ..]);
        return paths;
    }
}
