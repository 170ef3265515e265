using GpuGlmm.Backends;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Quadrature;

/// <summary>
/// Vermunt's two passes over a batch's trees. Upwards, each unit's effects are summed out for every node of its ancestors, and a
/// parent's conditional log-likelihood is the sum over its children. Downwards, P(o, k | y) = P(o | y) P(k | o, y).
/// Every level uses the same two kernels: the innermost on the planes of its segments, and the others on matrices.
/// See docs/methods.md, "The upward pass" and "The downward pass".
/// </summary>
internal sealed class UpwardDownward(BatchContext context, NodeMaps nodes)
{
    /// <summary>Newton's method centres outer nodes in two or three rounds, or some ten if they must also widen greatly.</summary>
    private const int MostRounds = 12;

    private readonly UnitSet[] units = context.Units;
    private readonly UnitMatrix[] values = new UnitMatrix[context.Units.Length];
    private readonly NodeBlock[] blocks = new NodeBlock[context.Units.Length];

    /// <summary>Runs the upward pass, and again for as long as it finds outer nodes to move.</summary>
    public static UpwardDownward Upward(BatchContext context, JointMode? mode)
    {
        (int, long) top = context.Device.Arena.Top;
        for (int round = 1; ; round++)
        {
            var passes = new UpwardDownward(context, NodeMaps.Of(context, mode));
            if (passes.Integrate(round < MostRounds ? context.Shifts : null))
                return passes;
            context.Device.Arena.Top = top;
        }
    }

    public NodeMaps Nodes => nodes;

    /// <summary>Each outermost cluster's log-likelihood.</summary>
    public UnitMatrix LogLikelihoods { get; private set; }

    /// <summary>Per level, each unit's posterior mean of ζ ζ', after <see cref="Downward"/>.</summary>
    public UnitMatrix[] Moments { get; } = new UnitMatrix[context.Units.Length];

    /// <summary>Runs the downward pass.</summary>
    /// <param name="scores">Whether to go on to the rows: their mean scores, and each unit's mean of Z's ζ', stay on the device.</param>
    public void Downward(bool scores)
    {
        UnitMatrix parent = units[^1].Zeros(1, 1);
        parent.Fill(1);
        for (int l = units.Length - 1; l > 0; l--)
        {
            UnitMatrix own = units[l].Zeros(blocks[l].Dimensions, blocks[l].Width);
            foreach (NodeBlock part in InTurn(blocks[l], units[l].Stride))
                units[l].Run(new PosteriorWeights(part, parent.Offset, own.Offset));
            Assemble(l, own);
            parent = units[l - 1].FromParent(values[l]);
        }

        NodeBlock whole = context.Grid.Blocks[0];
        context.Send(parent);
        context.Device.Clear(context.Output, whole.Dimensions * whole.Width);
        context.Device.Clear(context.Planes.Moments, context.Model.Random * whole.Width);
        for (int first = 0; first < whole.OuterNodes; first += context.BlockNodes)
        {
            GridPlanes planes = Innermost(first);
            if (context.BlockNodes < whole.OuterNodes)
                IntegrateRows(planes);
            foreach (NodeBlock part in InTurn(planes.Block, context.Plane(0, 1)))
                context.Device.OverUnits(new PosteriorWeights(part, context.Input, context.Output));
            if (!scores)
                continue;
            context.Device.CopyToSegments(planes.Block.Values, planes.Block.OuterNodes * whole.Nodes);
            context.Parts.Down(context.NodeKernels, planes);
        }

        Assemble(0, context.Fetch(context.Output, whole.Dimensions, whole.Width));
    }

    /// <summary>
    /// The posterior mean and covariance of θ over the paths of a level's units. A single adapted node says nothing about spread,
    /// so there the normal approximation at the mode supplies it.
    /// </summary>
    public (UnitMatrix Mean, UnitMatrix Covariance) Posterior(int level)
    {
        UnitSet set = units[level];
        UnitMatrix moments = Moments[level], map = Nodes.Maps[level];
        UnitMatrix spread = set.Copy(moments[..^1, ..^1]);
        spread.AddProduct(moments[..^1, ^1..], moments[^1.., ..^1], -1);
        for (int l = level, first = 0; l < units.Length; first += context.Model.Dimensions[l++])
        {
            Range own = first..(first + Adapted(l));
            if (context.Grid.Rules[l].Nodes == 1)
                spread[own, own].Diagonal.Fill(1);
        }

        return (set.Product(map, moments[.., ^1..]), set.Product(set.Product(map[.., ..^1], spread), map[.., ..^1].T));
    }

    /// <summary>Each unit's posterior weight of every node, after <see cref="Downward"/>, for a grid that was taken in one block.</summary>
    public UnitMatrix Weights(int level) => level > 0 ? values[level]
        : context.Fetch(context.Planes.Block.Values, context.Planes.Block.OuterNodes * context.Planes.Block.Nodes, 1);

    /// <summary>Returns false if some nodes have moved, so that the pass must be made again.</summary>
    private bool Integrate(NodeShifts? shifts)
    {
        NodeGrid grid = context.Grid;
        context.Device.Upload(units[0].Product(context.Lambda, Nodes.Maps[0]).Planes, context.Planes.Map);
        context.Device.Upload(Nodes.Maps[0][..Adapted(0), ..].Planes, context.Own);
        for (int first = 0; first < grid.Blocks[0].OuterNodes; first += context.BlockNodes)
            IntegrateRows(Innermost(first));

        bool moved = false;
        UnitMatrix integrals = context.Fetch(context.Integrals, grid.Blocks[0].OuterNodes, 1);
        for (int l = 1; l < units.Length; l++)
        {
            values[l] = units[l].Zeros(integrals.Rows, 1);
            units[l - 1].AddToParent(integrals, values[l]);
            moved |= shifts?.Improve(l, values[l], Nodes.Maps[l]) ?? false;
            integrals = IntegrateUnits(l);
        }

        LogLikelihoods = integrals;
        return !moved;
    }

    private int Adapted(int level) => context.Grid.Rules[level].Adapted ? context.Model.Dimensions[level] : 0;

    private GridPlanes Innermost(int first) => context.Planes with { Block = context.Planes.Block.AtOuter(first, context.BlockNodes) };

    private void IntegrateRows(in GridPlanes planes)
    {
        context.Parts.Up(context.NodeKernels, planes);
        context.Device.Fold(planes.Block.Values, planes.Block.OuterNodes * planes.Block.Nodes);
        Sharing(0, planes.Block).Run(context.Device, planes.Block, context.Plane(0, 1), (_, part) =>
            context.Device.OverUnits(new Integrate(part, context.NodeTable, Adapted(0), context.Own, context.Integrals)));
    }

    /// <summary>Sums out the effects of an outer level.</summary>
    private UnitMatrix IntegrateUnits(int level)
    {
        UnitSet set = units[level];
        long table = set.Arena.Put(context.Grid.Table(level));
        blocks[level] = context.Grid.BlockAt(level, table, values[level].Offset, set.Unset(context.Grid.Rules[level].Nodes, 1).Offset);
        UnitMatrix integrals = set.Unset(blocks[level].OuterNodes, 1);
        Sharing(level, blocks[level]).Run(context.Device, blocks[level], set.Stride, (_, part) =>
            set.Run(new Integrate(part, table, Adapted(level), Nodes.Maps[level].Offset, integrals.Offset)));
        return integrals;
    }

    /// <summary>A level's own nodes are summed out together, so only its ancestors' are divided among threads.</summary>
    private NodeSharing Sharing(int level, in NodeBlock block) =>
        context.Device.Sharing(units[level].Count, 1).For(block, divideOwn: false);

    /// <summary>A block in parts that are short enough for one thread, for a kernel that adds into the same planes from each.</summary>
    private NodeBlock[] InTurn(in NodeBlock block, long planeStep) =>
        block.Parts((context.Device.Sharing(1, 1) with { Parts = 1 }).For(block, divideOwn: false).Nodes, planeStep);

    private void Assemble(int level, in UnitMatrix own)
    {
        int q = own.Rows;
        UnitMatrix moments = Moments[level] = units[level].Zeros(own.Columns, own.Columns);
        moments[..q, ..].Add(own);
        moments[q.., ..q].Add(own[.., q..].T);
        if (level + 1 < units.Length)
            units[level].FromParent(Moments[level + 1], moments[q.., q..]);
        else
            moments[q.., q..].Fill(1);
    }
}
