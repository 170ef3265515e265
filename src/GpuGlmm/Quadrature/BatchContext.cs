using GpuGlmm.Backends;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Quadrature;

/// <summary>
/// One batch at one point: lays out the work memory, computes the rows' linear predictors, and moves numbers between units and segments.
/// </summary>
internal sealed class BatchContext
{
    /// <summary>Fewer than one standard normal effect in a million is larger.</summary>
    private const double LargestLikelyEffect = 5;

    /// <summary>
    /// An intercept that cancels a clamped exp(Xβ) is within log y of the clamp, which is twice the safe exponent. No count has a
    /// logarithm of 30.
    /// </summary>
    private const double FurthestIntercept = 2 * LaneMath.SafeExponent - 30;

    private readonly double[] values;
    private readonly long stride;
    private readonly long firstPlane, offsetTable;
    private long used;

    private BatchContext(KernelModel model, ModelPoint point, Workspace device, Batch batch)
    {
        (Model, Grid, Device, Batch, values) = (model, point.Grid, device, batch, point.Values);
        Units = UnitSet.Of(device.Arena, batch);
        Lambda =
            UnitSet.Shared(device.Arena, point.Values.AsSpan(model.LambdaStart..model.MeansStart), model.Random, model.TotalDimensions);
        NodeKernels = CanFactorExponentials() ? model.Kernels : model.Kernels.Unfactored;
        BatchLayout layout = batch.Layout;
        stride = device.PlaneStep(layout);

        // Work memory opens with the table of columns, a coefficient for each column but Z's, and the table of nodes.
        var columns = new Columns(0, model.Columns.Length);
        NodeTable = Columns.Entries * columns.Count + model.LambdaStart + model.Offsets;
        used = BatchLayout.Pad(NodeTable + Grid.Table(0).Length, layout.TileWidth);

        offsetTable = used;
        used += BatchLayout.Pad(point.Offsets?.TableLength(layout) ?? 0, layout.TileWidth);

        RowPlanes rows = LayOutRows(layout, columns.Slice(columns.Count - model.Random, model.Random));
        NodeBlock whole = Grid.Blocks[0];
        int r = model.Random, width = whole.Width;
        BlockNodes = (int)Math.Clamp(device.NodeBudget / (layout.Stride * whole.Nodes), 1, whole.OuterNodes);
        NodeSharing sharing = device.Sharing(layout.UsedLanes, batch.LongestSegment).For(whole with { OuterNodes = BlockNodes }, true);
        var partRows = new PlaneCopies(used, layout.Slots);
        firstPlane = used += (sharing.Parts - 1L) * 2 * model.Predictors.Length * layout.Slots;
        NodeBlock block = Grid.BlockAt(0, NodeTable, TakeUnits((long)BlockNodes * whole.Nodes), TakeUnits(3L * whole.Nodes)) with
        {
            OuterScratch = TakeUnits(model.InterceptsOnly ? 0 : 3L * BlockNodes),
            OuterProduct = Units.Length > 1 && IsSafe(model.TotalDimensions, Grid.Rules[1].LargestAbscissa)
                ? whole.OuterProduct
                : ProductGrid.None,
        };
        Planes = new GridPlanes(
            rows, block, TakeUnits(r * width), TakeUnits(1), TakeUnits(r * width), TakeUnits(width), TakeUnits(width), TakeUnits(4));
        Own = TakeUnits(whole.Dimensions * width);
        Input = TakeUnits(Math.Max(r * r, whole.OuterNodes));
        Output = TakeUnits(Math.Max(Math.Max(r * (1 + Math.Max(r, model.Fixed)), model.LambdaStart), whole.Dimensions * width));
        Integrals = TakeUnits(whole.OuterNodes);
        Parts = NodeParts.LayOut(device, sharing, Planes, model.Predictors.Length, partRows, TakeUnits);
    }

    /// <summary>Binds the batch to the worker, and computes each row's linear predictors at the point.</summary>
    public static BatchContext Open(KernelModel model, ModelPoint point, Workspace device, int index, Batch batch)
    {
        var context = new BatchContext(model, point, device, batch) { Index = index };
        int coefficients = Columns.Entries * model.Columns.Length;
        Span<double> table = device.Arena.TakeSpan((int)context.NodeTable);
        batch.Layout.Describe(model.Columns, table);
        point.Values.AsSpan(0, model.Fixed).CopyTo(table[coefficients..]);
        table.Slice(coefficients + model.Fixed, model.Offsets).Fill(1);
        point.Values.AsSpan(model.Fixed..model.LambdaStart).CopyTo(table[(coefficients + model.Fixed + model.Offsets)..]);

        device.BindPlanes(index, batch, context.firstPlane, (context.used - context.firstPlane) / context.stride);
        device.WriteTable(0, table);
        device.WriteTable(context.NodeTable, point.Grid.Table(0));
        RowPlanes rows = context.Planes.Rows;
        for (int k = 0; k < model.Predictors.Length; k++)
        {
            Columns columns = k == 0 ? context.X.Slice(0, model.Fixed + model.Offsets) : context.ColumnsOf(k);
            device.OverSegments(new LinearPredictor(columns, coefficients + model.Predictors[k].FirstColumn, rows.ValuesOf(k)));
        }

        point.Offsets?.AddTo(device, batch.Layout, context.offsetTable, rows.Eta);
        foreach (int k in model.LogPredictors)
            device.OverSegments(new ExponentiateRows(rows.ValuesOf(k)));
        model.Kernels.Start(device, rows, batch.Layout.Constant, context.Planes.Baseline);
        return context;
    }

    public KernelModel Model { get; }

    public NodeGrid Grid { get; }

    public Workspace Device { get; }

    public Batch Batch { get; }

    /// <summary>The batch's number in its store.</summary>
    public required int Index { get; init; }

    /// <summary>The family's kernels over rows and nodes that are right at this point.</summary>
    public INodeKernels NodeKernels { get; }

    /// <summary>The levels, innermost first.</summary>
    public UnitSet[] Units { get; }

    /// <summary>Λ, r × D.</summary>
    public UnitMatrix Lambda { get; }

    /// <summary>The corrections of the outer units' nodes, if any may be needed.</summary>
    public NodeShifts? Shifts { get; set; }

    /// <summary>The move of the nodes away from those of the mode, where that belongs to a <see cref="NodeAnchor"/>.</summary>
    public NodeMove? Move { get; set; }

    public Columns X => ColumnsOf(0);

    public GridPlanes Planes { get; }

    /// <summary>Runs <see cref="NodeKernels"/> on <see cref="Planes"/>.</summary>
    public NodeParts Parts { get; }

    /// <summary>The device's copy of the innermost level's table.</summary>
    public long NodeTable { get; }

    /// <summary>How many of the ancestors' nodes the device takes at once.</summary>
    public int BlockNodes { get; }

    /// <summary>Unit planes for the innermost units' own rows of the node map.</summary>
    public long Own { get; }

    /// <summary>Unit planes for the innermost units' integrals.</summary>
    public long Integrals { get; }

    /// <summary>Unit planes for the next kernel's input.</summary>
    public long Input { get; }

    /// <summary>Unit planes for the last kernel's output.</summary>
    public long Output { get; }

    public Columns ColumnsOf(int predictor) =>
        new Columns(0, Model.Columns.Length).Slice(Model.Predictors[predictor].FirstColumn, Model.Predictors[predictor].Count);

    /// <summary>Sends a matrix per innermost unit to <see cref="Input"/>.</summary>
    public long Send(in UnitMatrix matrix)
    {
        Device.Upload(matrix.Planes, Input);
        return Input;
    }

    /// <summary>Fetches a matrix per innermost unit from a kernel over units.</summary>
    public UnitMatrix Fetch(long planes, int rows, int columns)
    {
        UnitMatrix matrix = Units[0].Unset(rows, columns);
        Device.Download(planes, matrix.Planes);
        return matrix;
    }

    /// <summary>Fetches a matrix per innermost unit from a kernel over segments.</summary>
    public UnitMatrix FetchSums(long planes, int rows, int columns)
    {
        Device.Fold(planes, rows * columns);
        return Fetch(planes, rows, columns);
    }

    /// <summary>What an earlier pass kept of a level's units, to be read only; or null.</summary>
    public UnitMatrix? Kept(int level, BatchCache cache, int rows, int columns) => Batch.Copies is { } copies
        ? copies.Kept(Units[level], level, cache, rows, columns)
        : Units[level].Kept(cache, Index, rows, columns);

    /// <summary>Fetches a row plane.</summary>
    public ReadOnlySpan<double> ReadRows(long plane)
    {
        Span<double> rows = Device.Arena.TakeSpan((int)Batch.Layout.Slots);
        Device.ReadRows(plane, rows);
        return rows;
    }

    /// <summary>Each innermost unit's Z's and Z'WZ at the effects Λθ. The rows keep their η and weights at that point.</summary>
    public (UnitMatrix Score, UnitMatrix Curvature) SumsAt(in UnitMatrix theta)
    {
        int r = Model.Random;
        Model.Kernels.ModeSums(Device, Planes.Rows, Send(Units[0].Product(Lambda, theta)), Output);
        UnitMatrix sums = FetchSums(Output, 1 + r, r);
        return (sums[..1, ..].T, sums[1.., ..]);
    }

    /// <summary>The position of the k-th unit plane after <paramref name="planes"/>.</summary>
    public long Plane(long planes, int k) => planes + k * stride;

    /// <summary>
    /// Whether a mode can be trusted whose largest standardised effect has this size. With random intercepts exp η is exp(Xβ) times the
    /// exponential of the effect, and both are clamped. An effect so far out that it cancels the clamp has a false likelihood, which may
    /// be higher than any true one.
    /// </summary>
    public bool CanReach(double effect)
    {
        bool factored = Model.InterceptsOnly && Model.Kernels.UsesExp && NodeKernels == Model.Kernels;
        return !factored || Reach(Model.TotalDimensions, effect) < FurthestIntercept;
    }

    /// <summary>
    /// Whether the part of η in the innermost abscissas, which is one factor of exp η, is surely within the safe range. Random intercepts
    /// have a further factor for the ancestors, but there only nodes that the prior allows can cancel a fixed part.
    /// </summary>
    private bool CanFactorExponentials()
    {
        if (!Model.InterceptsOnly)
            return IsSafe(Model.Dimensions[0], Grid.Rules[0].LargestAbscissa);
        double furthest = LargestLikelyEffect;
        foreach (LevelRule rule in Grid.Rules)
            furthest = Math.Max(furthest, rule.Adapted ? 0 : rule.LargestAbscissa);
        return IsSafe(Model.TotalDimensions, furthest);
    }

    private bool IsSafe(int dimensions, double effect) => Reach(dimensions, effect) < LaneMath.SafeExponent;

    /// <summary>A bound on z'Λθ for effects of this size, in so many of the first dimensions.</summary>
    private double Reach(int dimensions, double effect)
    {
        double bound = 0;
        for (int j = 0; j < Model.Random; j++)
        {
            for (int d = 0; d < dimensions; d++)
                bound += Batch.LargestZ(j) * Math.Abs(values[Model.Lambda(j, d)]);
        }

        return bound * effect;
    }

    private RowPlanes LayOutRows(in BatchLayout layout, Columns z)
    {
        long slots = layout.Slots;
        int auxiliaries = Model.Kernels.Auxiliaries;
        long Take(bool needed = true) => needed ? (used += slots) - slots : 0;
        return new RowPlanes
        {
            Response = layout.Response,
            Weight = layout.Weight,
            Trials = layout.Trials,
            Z = z,
            Eta = Take(),
            Exp = Take(),
            Score = Take(),
            ModeEta = Take(),
            ModeExp = Take(),
            Curvature = Take(),
            Scratch = Take(),
            A = Take(auxiliaries > 0),
            ScoreA = Take(auxiliaries > 0),
            CrossA = Take(auxiliaries > 0),
            B = Take(auxiliaries > 1),
            ScoreB = Take(auxiliaries > 1),
            CrossB = Take(auxiliaries > 1),
        };
    }

    private long TakeUnits(long planes) => (used += planes * stride) - planes * stride;
}
