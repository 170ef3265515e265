using GpuGlmm.Backends;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Kernels.Units;

namespace GpuGlmm.Quadrature;

/// <summary>
/// The observed information about β by Louis's identity. The score's posterior variance splits over the tree, because units are
/// independent given their ancestors' node o:
/// <code>
/// I = X' E[W] X - Σ over all units of E Var(S(o, k) | o)
/// </code>
/// For an innermost unit S is X's at the node. For any other it is the sum of its children's means given that node.
/// See docs/methods.md, "Standard errors".
/// </summary>
internal static class LouisInformation
{
    /// <summary>Adds the lower triangle; or NaN, if the grid is too large for the device to hold at once.</summary>
    public static void Add(BatchContext context, JointMode? mode, Span<double> sums)
    {
        NodeBlock block = context.Grid.Blocks[0];
        if (context.BlockNodes < block.OuterNodes)
        {
            sums[0] = double.NaN;
            return;
        }

        var passes = UpwardDownward.Upward(context, mode);
        passes.Downward(scores: false);
        context.Device.CopyToSegments(context.Planes.Block.Values, block.OuterNodes * block.Nodes);
        UnitMatrix scores = default;
        for (int l = 0; l < context.Units.Length; l++)
        {
            UnitMatrix children = scores;
            scores = SubtractVariance(
                context, l, passes.Weights(l), sums, l == 0 ? n => RowScores(context, passes, n) : n => children[.., n..(n + 1)]);
        }

        // No score was asked for on the way down, so that plane was free to gather E[W].
        FixedProducts.Add(context, context.Planes.Rows.Score, sums, context.Model.Fixed);
    }

    /// <summary>Subtracts one level's E[S S'] - E[mean mean'], and returns its parents' S at each of their nodes.</summary>
    private static UnitMatrix SubtractVariance(
        BatchContext context, int level, UnitMatrix weights, Span<double> sums, Func<int, UnitMatrix> scoresAt)
    {
        UnitSet units = context.Units[level];
        NodeBlock block = context.Grid.Blocks[level];
        int p = context.Model.Fixed;
        bool outermost = level + 1 == context.Units.Length;
        UnitMatrix parents = outermost ? default : context.Units[level + 1].Zeros(p, block.OuterNodes), mass = units.Mass();
        (int, long) levelTop = context.Device.Arena.Top;
        for (int o = 0; o < block.OuterNodes; o++)
        {
            context.Device.Arena.Top = levelTop;
            UnitMatrix weighted = units.Zeros(p, 1), share = units.Zeros(1, 1);
            (int, long) top = context.Device.Arena.Top;
            for (int n = o * block.Nodes; n < (o + 1) * block.Nodes; n++)
            {
                context.Device.Arena.Top = top;
                UnitMatrix scores = scoresAt(n), weight = units.Product(weights[n..(n + 1), ..], mass);
                UnitMatrix term = units.Product(scores, weight);
                LowerProducts.Add(scores, term, units.Count, sums, -1);
                weighted.Add(term);
                share.Add(weight);
            }

            units.Run(new Reciprocal(share.Offset, GridPlanes.Negligible * GridPlanes.Negligible));
            UnitMatrix mean = units.Product(weighted, share);
            LowerProducts.Add(mean, weighted, units.Count, sums, 1);
            if (!outermost)
                units.AddToParent(mean, parents[.., o..(o + 1)]);
        }

        return parents;
    }

    /// <summary>Each innermost unit's X's at one node. The rows' weights there are added to their posterior mean.</summary>
    private static UnitMatrix RowScores(BatchContext context, UpwardDownward passes, int node)
    {
        RowPlanes rows = context.Planes.Rows;
        double[] zeta = context.Grid.Node(0, node);
        context.SumsAt(context.Units[0].Product(passes.Nodes.Maps[0], UnitSet.Shared(context.Device.Arena, zeta, zeta.Length, 1)));
        context.Device.OverSegments(new AddScaledRows(rows.Score, rows.Curvature, context.Plane(context.Planes.Block.Values, node)));
        context.Device.OverSegments(new ColumnSums(context.X, rows.Scratch, context.Output));
        return context.FetchSums(context.Output, context.Model.Fixed, 1);
    }
}
