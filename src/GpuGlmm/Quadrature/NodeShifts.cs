using GpuGlmm.Backends;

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
internal sealed class NodeShifts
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

    private readonly BatchContext context;
    private readonly UnitMatrix[] limits, maps;

    private NodeShifts(BatchContext context, UnitMatrix[] limits)
    {
        (this.context, this.limits) = (context, limits);
        maps = new UnitMatrix[limits.Length];
        for (int l = 1; l < maps.Length; l++)
        {
            int q = context.Model.Dimensions[l];
            maps[l] = context.Units[l].Zeros(q, q + 1);
            maps[l].Diagonal.Fill(1);
            Length += q * (q + 1) * context.Units[l].Count;
        }
    }

    /// <summary>The length of what <see cref="Save"/> writes.</summary>
    public int Length { get; }

    public bool Changed { get; private set; }

    /// <summary>The shifts of a batch, all the identity; or null if none of its units can need one.</summary>
    public static NodeShifts? For(BatchContext context, bool step)
    {
        UnitSet[] units = context.Units;
        if (units.Length == 1 || context.Model.IsLinear || context.Grid.Rules.Any(rule => !rule.Adapted))
            return null;
        var limits = new UnitMatrix[units.Length];
        UnitMatrix below = units[0].Zeros(1, 1);
        below.Fill(1);
        bool any = false;
        for (int l = 1; l < units.Length; l++)
        {
            UnitMatrix count = units[l].Zeros(1, 1);
            units[l - 1].AddToParent(below, count);
            (below, limits[l]) = (count, units[l].Zeros(1, 1));
            Span<double> counts = count.Entry(0, 0, units[l].Count), limit = limits[l].Entry(0, 0, units[l].Count);
            for (int u = 0; u < counts.Length; u++)
            {
                any |= counts[u] >= ManyUnits;
                limit[u] = counts[u] < ManyUnits ? double.PositiveInfinity : step ? StepLimit : ProbeLimit;
            }
        }

        return any ? new NodeShifts(context, limits) : null;
    }

    /// <summary>
    /// [Γ δ] of a level's units; null at the innermost level, and where the rule is too short to fit a quadratic, as Laplace's is.
    /// </summary>
    public UnitMatrix? At(int level) =>
        level > 0 && context.Grid.Rules[level].Nodes >= Math.Pow(3, context.Model.Dimensions[level]) ? maps[level] : null;

    public void Load(Span<double> source) => Transfer(source, save: false);

    public void Save(Span<double> target) => Transfer(target, save: true);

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

        bool moved = false;
        Span<double> limit = limits[level].Entry(0, 0, units.Count);
        for (int u = 0; u < units.Count; u++)
        {
            double size = 0;
            for (int e = 0; e < q * (q + 1); e++)
                size = Math.Max(size, Math.Abs(update.Flat.Entry(e, 0, units.Count)[u]));
            if (!(size > limit[u]) || !double.IsFinite(size))
                continue;
            for (int e = 0; e < q * (q + 1); e++)
                map.Flat.Entry(e, 0, units.Count)[u] += change.Flat.Entry(e, 0, units.Count)[u];
            limit[u] = Settled;
            Changed = moved = true;
        }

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

    private void Transfer(Span<double> stored, bool save)
    {
        for (int l = 1; l < maps.Length; l++)
        {
            for (int e = 0, count = context.Units[l].Count; e < maps[l].Flat.Rows; e++, stored = stored[count..])
            {
                Span<double> plane = maps[l].Flat.Entry(e, 0, count);
                (save ? plane : stored[..count]).CopyTo(save ? stored : plane);
            }
        }
    }
}
