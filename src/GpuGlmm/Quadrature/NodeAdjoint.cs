using GpuGlmm.Backends;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Quadrature;

/// <summary>
/// The part of the gradient that comes from the movement of adapted nodes. The parameters move the mode, the mode moves the curvature,
/// and both move the nodes, so this runs <see cref="NodeMaps"/>, <see cref="BlockFactor"/> and <see cref="JointMode"/> in reverse.
/// A name that ends in Bar is the derivative of the log-likelihood in that quantity. The steps and equations are those of
/// docs/methods.md, "The adjoint".
/// </summary>
internal static class NodeAdjoint
{
    /// <summary>Adds the movement's share to the rows' scores on the device, and to <paramref name="lambdaBar"/>.</summary>
    /// <param name="context">The batch and point.</param>
    /// <param name="mode">The mode.</param>
    /// <param name="passes">The finished upward and downward passes.</param>
    /// <param name="effectsBar">Each innermost unit's posterior mean of Z's ζ'.</param>
    /// <param name="lambdaBar">Each innermost unit's share of the derivative in Λ.</param>
    public static void Add(BatchContext context, JointMode mode, UpwardDownward passes, in UnitMatrix effectsBar, in UnitMatrix lambdaBar)
    {
        UnitSet[] units = context.Units;
        UnitSet leaves = units[0];
        UnitMatrix lambda = context.Lambda;

        // Step 1: the node maps.
        var modeBars = new UnitMatrix[units.Length];
        UnitMatrix[] mapBars = ReverseMaps(context, passes, leaves.Product(lambda.T, effectsBar), modeBars);

        // Step 2: the factor.
        UnitMatrix curvatureBar = default;
        for (int l = units.Length - 1; l >= 0; l--)
            curvatureBar = ReverseFactor(context, mode.Factor, passes.Nodes, l, mapBars[l], curvatureBar);

        // Step 3, equation (12). The kernel adds t to the rows' scores, and returns Z't.
        UnitMatrix half = leaves.Product(lambda, curvatureBar);
        lambdaBar.AddProduct(mode.Curvature, half, 2);
        context.Model.Kernels.CurvatureAdjoint(
            context.Device, context.Planes.Rows, context.Send(leaves.Product(half, lambda.T)), context.Output);
        UnitMatrix effectBar = context.FetchSums(context.Output, lambda.Rows, 1);
        modeBars[0].AddProduct(lambda.T, effectBar);

        // Step 4, equation (13). The last term of (12) shares its product with m', so it is added here.
        UnitMatrix v = mode.Factor.Backward(mode.Factor.Forward(modeBars))[0];
        UnitMatrix effect = leaves.Product(lambda, v);
        context.Device.OverSegments(new ModeAdjoint(context.Planes.Rows, context.Model.Kernels.Auxiliaries, context.Send(effect)));
        effectBar.AddProduct(mode.Curvature, effect, -1);
        lambdaBar.AddProduct(effectBar, mode.Paths[0].T);
        lambdaBar.AddProduct(mode.Score, v.T);
    }

    /// <summary>Equations (9) and (10): each unit's N̄_a, and in <paramref name="modeBars"/> its share of m̄.</summary>
    private static UnitMatrix[] ReverseMaps(BatchContext context, UpwardDownward passes, UnitMatrix mapBar, UnitMatrix[] modeBars)
    {
        UnitSet[] units = context.Units;
        var mapBars = new UnitMatrix[units.Length];
        for (int l = 0; l < units.Length; l++)
        {
            int q = context.Model.Dimensions[l];
            UnitMatrix own = mapBars[l] = mapBar[..q, ..], rest = mapBar[q.., q..];
            modeBars[l] = units[l].Zeros(mapBar.Rows, 1);
            if (context.Grid.Rules[l].Adapted)
            {
                UnitMatrix regression = passes.Nodes.Regressions[l];
                own.AddProduct(passes.Nodes.Maps[l][..q, ..], passes.Moments[l], -1);
                rest.AddProduct(regression.T, own[.., q..], -1);
                modeBars[l][..q, ..].Add(own[.., ^1..]);
                modeBars[l][q.., ..].AddProduct(regression.T, own[.., ^1..]);
            }

            if (l + 1 < units.Length)
            {
                mapBar = units[l + 1].Zeros(rest.Rows, rest.Columns);
                units[l].AddToParent(rest, mapBar);
            }
        }

        return mapBars;
    }

    /// <summary>Equation (11): a level's symmetric H̄, given its parents', which is S̄.</summary>
    private static UnitMatrix ReverseFactor(
        BatchContext context, BlockFactor factor, NodeMaps nodes, int level, in UnitMatrix mapBar, in UnitMatrix parentBar)
    {
        UnitSet set = context.Units[level];
        int q = mapBar.Rows, dimensions = mapBar.Columns - 1;
        bool adapted = context.Grid.Rules[level].Adapted;
        UnitMatrix t = factor.Inverse[level].T;
        UnitMatrix regression = adapted ? nodes.Regressions[level] : set.Product(t, factor.Coupling[level]);
        UnitMatrix bar = set.Zeros(dimensions, dimensions);
        if (level + 1 < context.Units.Length)
            set.FromParent(parentBar, bar[q.., q..]);

        // B S̄, from which P⁻¹ B̄ is then subtracted.
        UnitMatrix carried = set.Product(regression, bar[q.., q..]);
        bar[..q, q..].Add(carried, -2);
        if (adapted)
        {
            // P⁻¹ B̄ = T T' (-N̄_ab D').
            UnitMatrix solved = set.Product(t, set.Product(t.T, set.Product(mapBar[.., q..], nodes.Departures[level].T, -1)));
            bar[..q, q..].Add(solved);
            carried.Add(solved, -1);

            UnitMatrix tBar = mapBar[.., ..q];
            if (context.Shifts?.At(level) is { } shift)
            {
                tBar = set.Product(tBar, shift[.., ..q].T);
                tBar.AddProduct(mapBar[.., ^1..], shift[.., q..].T);
            }

            // Φ(T' T̄ + I).
            UnitMatrix upper = set.Product(t.T, tBar);
            upper.AddIdentity();
            upper.Diagonal.Scale(0.5);
            upper.ClearBelowDiagonal();
            bar[..q, ..q].AddProduct(set.Product(t, upper), t.T, -1);
        }

        bar[..q, ..q].AddProduct(carried, regression.T);
        UnitMatrix symmetric = set.Copy(bar, 0.5);
        symmetric.Add(bar.T, 0.5);
        return symmetric;
    }
}
