using GpuGlmm.Backends;
using GpuGlmm.Kernels.Units;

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
    /// <param name="starts">By level, where <see cref="Keep"/> may have left the mode of an earlier search.</param>
    /// <param name="tolerance">The step below which the search ends.</param>
    public static JointMode? Find(BatchContext context, BatchCache[] starts, double tolerance = Tolerance)
    {
        // A start that suited other parameters can put η so high that the arithmetic fails.
        (int, long) top = context.Device.Arena.Top;
        JointMode? mode = Search(context, Load(context, starts, out bool warm), tolerance);
        if (mode is not null || !warm)
            return mode;
        context.Device.Arena.Top = top;
        return Search(context, Load(context, [], out _), tolerance);
    }

    private static JointMode? Search(BatchContext context, UnitMatrix[] paths, double tolerance)
    {
        UnitSet[] units = context.Units;
        (int, long) top = context.Device.Arena.Top;
        double previous = double.MaxValue;
        bool concave = context.Model.IsConcave;
        for (int step = 0; step < MostSteps; step++)
        {
            context.Device.Arena.Top = top;
            (UnitMatrix score, UnitMatrix curvature) = context.SumsAt(paths[0]);
            (BlockFactor factor, UnitMatrix[] moves, ModeStep newton) = Solve(context, paths, score, curvature);
            (double change, double move, double steepest, double position) = newton.Largest(curvature);
            bool damped = previous >= ModeStep.Short && !context.Model.IsLinear && steepest > LargestCurvature;
            if (damped)
            {
                Damp(units[0], ref score, ref curvature);
                (factor, moves, newton) = Solve(context, paths, score, curvature);
                (change, move, _, _) = newton.Largest(curvature);
            }

            change = context.Model.IsLinear ? 0 : change;
            double size = Math.Max(change, move);
            if (!double.IsFinite(size))
                return null;
            if (!damped && (size < tolerance || (size < NoiseCeiling && size > previous / 2)))
                return context.CanReach(position) ? new JointMode(paths, factor, score, curvature, step) : null;
            previous = size;

            bool search = (step >= QuickSteps || !concave) && change > ModeStep.Short;
            moves = search ? newton.Searched() : change > 1 ? newton.Shortened() : moves;
            for (int l = 0; l < units.Length; l++)
                paths[l].Add(moves[l]);
        }

        return null;
    }

    /// <summary>Keeps each unit's own θ as the start of a later search.</summary>
    public void Keep(BatchContext context, BatchCache[] starts)
    {
        for (int l = 0; l < Paths.Length; l++)
            context.Units[l].Keep(starts[l], context.Index, Paths[l][..context.Model.Dimensions[l], ..]);
    }

    /// <summary>Factors the curvature at θ, and solves for the Newton step.</summary>
    private static (BlockFactor Factor, UnitMatrix[] Moves, ModeStep Step) Solve(
        BatchContext context, UnitMatrix[] paths, in UnitMatrix score, in UnitMatrix curvature)
    {
        UnitSet[] units = context.Units;
        int[] dimensions = context.Model.Dimensions;
        UnitMatrix lambda = context.Lambda;
        var sides = new UnitMatrix[units.Length];
        for (int l = 0; l < units.Length; l++)
        {
            sides[l] = l == 0 ? units[0].Product(lambda.T, score) : units[l].Zeros(paths[l].Rows, 1);
            sides[l][..dimensions[l], ..].Add(paths[l][..dimensions[l], ..], -1);
        }

        var factor = BlockFactor.Of(
            units, dimensions, units[0].Product(lambda.T, units[0].Product(curvature, lambda)), context.Model.IsConcave ? 1 : LeastPivot);
        UnitMatrix[] moves = factor.Backward(factor.Forward(sides));
        return (factor, moves, new ModeStep(context, paths, moves, units[0].Product(lambda, moves[0])));
    }

    /// <summary>
    /// Scales down the sums of any unit whose curvature is too large to factor. That happens far from the mode, where one row has an
    /// enormous mean. The scaled step still lowers that row's η by 1.
    /// </summary>
    private static void Damp(UnitSet leaves, ref UnitMatrix score, ref UnitMatrix curvature)
    {
        UnitMatrix scale = leaves.Zeros(1, 1);
        for (int j = 0; j < curvature.Rows; j++)
            scale.Add(curvature[j..(j + 1), j..(j + 1)]);
        leaves.Run(new DampingFactor(scale.Offset, LargestCurvature));
        (score, curvature) = (leaves.Scaled(score, scale), leaves.Scaled(curvature, scale));
    }

    /// <summary>θ over each unit's path: zero, but for what has been kept.</summary>
    private static UnitMatrix[] Load(BatchContext context, BatchCache[] starts, out bool warm)
    {
        var paths = new UnitMatrix[context.Units.Length];
        warm = false;
        for (int l = paths.Length - 1; l >= 0; l--)
        {
            UnitSet units = context.Units[l];
            int q = context.Model.Dimensions[l];
            paths[l] = units.Zeros(context.Grid.Blocks[l].Width - 1, 1);
            if (l + 1 < paths.Length)
                units.FromParent(paths[l + 1], paths[l][q.., ..]);
            if (l >= starts.Length || context.Kept(l, starts[l], q, 1) is not { } start)
                continue;
            paths[l][..q, ..].Set(start);
            warm = true;
        }

        return paths;
    }
}
