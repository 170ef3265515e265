using GpuGlmm.Backends;
using GpuGlmm.Kernels.Units;

namespace GpuGlmm.Quadrature;

/// <summary>
/// Corrects the nodes of outer units that have many innermost units below them. The joint mode is biased for such a unit's own effects
/// by an amount that does not shrink with their number, while its posterior does narrow: with thousands of small children, nodes around
/// the joint mode would miss the posterior altogether. So the unit's abscissas z become Γ z + δ, with Γ upper triangular.
/// <code>
/// g = Σ w z f      P = -Σ w (z z' - I) f = R R'      δ += Γ P⁻¹ g      Γ = Γ R⁻ᵀ
/// </code>
/// is a Newton step on the quadratic that the rule fits to the log integrand f. Γ and δ change only when the nodes are off centre,
/// so they are constants of the rule, and the gradient stays exact.
/// See docs/methods.md, "The shift of outer nodes".
/// </summary>
/// <param name="context">The batch and point.</param>
/// <param name="maps">By level, each unit's [Γ δ].</param>
/// <param name="below">By level, the number of innermost units below each unit.</param>
/// <param name="limits">By level, how far off centre each unit's nodes may be.</param>
internal sealed class NodeShifts(BatchContext context, UnitMatrix[] maps, UnitMatrix[] below, UnitMatrix[] limits)
{
    /// <summary>With fewer innermost units than this the bias stays near a posterior SD, which a few more points absorb.</summary>
    private const int ManyUnits = 50;

    /// <summary>
    /// How far off centre, in posterior SDs, nodes may be at a step of the search, and at a probe around it. The gap between the two
    /// keeps a probe from changing the rule under a difference.
    /// </summary>
    private const double StepLimit = 0.5, ProbeLimit = 0.75;

    /// <summary>Once a unit has been moved, it is moved on until it is this near its centre.</summary>
    private const double Settled = 0.02;

    /// <summary>The most that one round widens the nodes.</summary>
    private const double Widening = 4;

    private bool changed;

    /// <summary>The shifts of a batch as they were last kept, or the identity; or null if none of its units can need one.</summary>
    public static NodeShifts? For(BatchContext context, BatchCache[] kept, bool step)
    {
        UnitSet[] units = context.Units;
        if (context.Batch.MostBelow < ManyUnits || context.Model.IsLinear || context.Grid.Rules.Any(rule => !rule.Adapted))
            return null;
        UnitMatrix[] maps = new UnitMatrix[units.Length], below = [.. maps], limits = [.. maps];
        (below[0] = units[0].Unset(1, 1)).Fill(1);
        for (int l = 1; l < units.Length; l++)
        {
            int q = context.Model.Dimensions[l];
            units[l - 1].AddToParent(below[l - 1], below[l] = units[l].Zeros(1, 1));
            (limits[l] = units[l].Unset(1, 1)).Fill(step ? StepLimit : ProbeLimit);
            maps[l] = units[l].Zeros(q, q + 1);
            if (context.Kept(l, kept[l], q, q + 1) is { } earlier)
                maps[l].Set(earlier);
            else
                maps[l].Diagonal.Fill(1);
        }

        return new NodeShifts(context, maps, below, limits);
    }

    /// <summary>
    /// [Γ δ] of a level's units; null at the innermost level, and where the rule is too short to fit a quadratic, as Laplace's is.
    /// </summary>
    public UnitMatrix? At(int level) =>
        level > 0 && context.Grid.Rules[level].Points >= 3 ? maps[level] : null;

    /// <summary>Keeps the shifts for later passes, if they have changed.</summary>
    public void Keep(BatchCache[] kept)
    {
        for (int l = 1; l < maps.Length && changed; l++)
            context.Units[l].Keep(kept[l], context.Index, maps[l]);
    }

    /// <summary>Takes a Newton step for the units that are off centre, and says whether there were any.</summary>
    /// <param name="level">The level.</param>
    /// <param name="conditionals">Its units' conditional log-likelihoods at every node.</param>
    /// <param name="nodeMap">Its units' N.</param>
    public bool Improve(int level, in UnitMatrix conditionals, in UnitMatrix nodeMap)
    {
        if (At(level) is not { } map)
            return false;
        UnitSet units = context.Units[level];
        LevelRule rule = context.Grid.Rules[level];
        int q = rule.Dimensions, centre = context.Grid.CentralOuterNode(level);
        double[] zeta = context.Grid.Node(level, centre * rule.Nodes)[q..];
        UnitMatrix f = conditionals[(centre * rule.Nodes)..((centre + 1) * rule.Nodes), ..], own = nodeMap[..q, ..q];
        UnitMatrix fitted = units.Product(UnitSet.Shared(context.Device.Arena, Projection(rule), q + q * q, rule.Nodes), f);
        UnitMatrix slope = fitted[..q, ..], precision = units.Copy(fitted[q.., ..], -Widening * Widening).Reshape(q, q);
        slope.AddProduct(own.T, units.Product(nodeMap[..q, q..], UnitSet.Shared(context.Device.Arena, zeta, zeta.Length, 1)), -1);
        precision.AddProduct(own.T, own, Widening * Widening);
        precision.AddIdentity(-1);

        UnitMatrix inverse = units.Zeros(q, q), update = units.Zeros(q, q + 1);
        inverse.SetInverseFactor(precision);
        update[.., ..q].Add(inverse.T, Widening);
        update[.., q..].AddProduct(update[.., ..q], units.Product(update[.., ..q].T, slope));
        update.AddIdentity(-1);
        UnitMatrix change = units.Product(map[.., ..q], update);

        UnitMatrix flags = units.Unset(1, 1);
        units.Run(new ShiftNodes
        {
            Count = q * (q + 1),
            Step = update.Offset,
            Change = change.Offset,
            Shift = map.Offset,
            Below = below[level].Offset,
            LeastBelow = ManyUnits,
            Limit = limits[level].Offset,
            Settled = Settled,
            Moved = flags.Offset,
        });
        bool moved = flags.Largest() > 0;
        changed |= moved;
        return moved;
    }

    /// <summary>The rows w z and w (z z' - I) over a rule's nodes.</summary>
    private static double[] Projection(LevelRule rule)
    {
        int q = rule.Dimensions, nodes = rule.Nodes;
        double[] rows = new double[(q + q * q) * nodes];
        for (int k = 0; k < nodes; k++)
        {
            double[] z = rule.Abscissas[(k * q)..((k + 1) * q)];
            double weight = Math.Exp(rule.LogWeights[k] - z.Sum(value => value * value) / 2);
            for (int i = 0; i < q; i++)
            {
                rows[i * nodes + k] = weight * z[i];
                for (int j = 0; j < q; j++)
                    rows[(q + i * q + j) * nodes + k] = weight * (z[i] * z[j] - (i == j ? 1 : 0));
            }
        }

        return rows;
    }
}
