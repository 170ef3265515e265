using GpuGlmm.Backends;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Passes;

namespace GpuGlmm.Quadrature;

/// <summary>
/// One batch at one point: lays out the work memory, computes the rows' linear predictors, and carries numbers to and from the device.
/// </summary>
internal sealed unsafe class BatchContext
{
    private readonly long stride;
    private long used;

    public BatchContext(KernelModel model, ModelPoint point, Workspace device, int index, Batch batch)
    {
        (Model, Grid, Device, Batch) = (model, point.Grid, device, batch);
        Units = UnitSet.Of(device.Arena, batch);
        Lambda = UnitSet.Shared(device.Arena, point.Values.AsSpan(model.LambdaStart..model.MeansStart), model.Random, model.Depth);
        NodePasses = CanFactorExponentials(point.Values) ? model.Passes : model.Passes.Unfactored;
        BatchLayout layout = batch.Layout;
        stride = device.PlaneStep(layout);

        var columns = new Columns(0, model.Columns.Length);
        int coefficients = Columns.Entries * columns.Count, predictors = model.Fixed + model.Offsets;
        NodeTable = coefficients + model.LambdaStart + model.Offsets;
        var table = new Span<double>(device.Arena.Take(NodeTable), (int)NodeTable);
        layout.Describe(model.Columns, table);
        point.Values.AsSpan(0, model.Fixed).CopyTo(table[coefficients..]);
        table.Slice(coefficients + model.Fixed, model.Offsets).Fill(1);
        point.Values.AsSpan(model.Fixed..model.LambdaStart).CopyTo(table[(coefficients + predictors)..]);
        used = BatchLayout.Pad(NodeTable + Grid.Table(0).Length, layout.TileWidth);

        X = columns.Slice(0, model.Fixed);
        AuxiliaryColumns = columns.Slice(predictors, model.Auxiliary);
        RowPlanes rows = LayOutRows(layout, columns.Slice(predictors + model.Auxiliary, model.Random));
        long firstPlane = used;
        NodeBlock whole = Grid.Blocks[0];
        int r = model.Random, width = whole.Width;
        BlockNodes = (int)Math.Clamp(device.NodeBudget / (layout.Stride * whole.Nodes), 1, whole.OuterNodes);
        NodeBlock block = Grid.Place(0, NodeTable, TakeUnits((long)BlockNodes * whole.Nodes), TakeUnits(3L * whole.Nodes));
        Planes = new GridPlanes(
            rows, block, TakeUnits(r * width), TakeUnits(1), TakeUnits(r * width), TakeUnits(width), TakeUnits(width), TakeUnits(4));
        Own = TakeUnits(whole.Dimensions * width);
        Input = TakeUnits(Math.Max(r * r, whole.OuterNodes));
        Output = TakeUnits(Math.Max(Math.Max(r * (1 + Math.Max(r, model.Fixed)), model.LambdaStart), whole.Dimensions * width));
        Integrals = TakeUnits(whole.OuterNodes);

        device.BindPlanes(index, batch, firstPlane, (used - firstPlane) / stride);
        device.WriteTable(0, table);
        device.WriteTable(NodeTable, Grid.Table(0));
        device.OverSegments(new LinearPredictor(columns.Slice(0, predictors), coefficients, rows.Eta));
        for (int a = 0; a < model.Passes.Auxiliaries; a++)
            device.OverSegments(
                new LinearPredictor(AuxiliaryColumns, coefficients + predictors + a * model.Auxiliary, a == 0 ? rows.A : rows.B));
        model.Passes.Start(device, rows, layout.Constant, Planes.Baseline);
    }

    public KernelModel Model { get; }

    public NodeGrid Grid { get; }

    public Workspace Device { get; }

    public Batch Batch { get; }

    /// <summary>The family's passes over rows and nodes that are right at this point.</summary>
    public INodePasses NodePasses { get; }

    /// <summary>The levels, innermost first.</summary>
    public UnitSet[] Units { get; }

    /// <summary>Λ, r × D.</summary>
    public UnitMatrix Lambda { get; }

    /// <summary>The corrections of the outer units' nodes, if any may be needed.</summary>
    public NodeShifts? Shifts { get; set; }

    public Columns X { get; }

    public Columns AuxiliaryColumns { get; }

    public GridPlanes Planes { get; }

    /// <summary>The device's copy of the innermost level's table.</summary>
    public long NodeTable { get; }

    /// <summary>How many of the ancestors' nodes the device takes at once.</summary>
    public int BlockNodes { get; }

    /// <summary>Unit planes for the innermost units' own rows of the node map.</summary>
    public long Own { get; }

    /// <summary>Unit planes for the innermost units' integrals.</summary>
    public long Integrals { get; }

    /// <summary>Unit planes for the next pass's input.</summary>
    public long Input { get; }

    /// <summary>Unit planes for the last pass's output.</summary>
    public long Output { get; }

    /// <summary>Sends a matrix per innermost unit to <see cref="Input"/>.</summary>
    public long Send(in UnitMatrix matrix)
    {
        Device.Upload(matrix.Planes, Input);
        return Input;
    }

    /// <summary>Fetches a matrix per innermost unit from a pass over units.</summary>
    public UnitMatrix Fetch(long planes, int rows, int columns)
    {
        UnitMatrix matrix = Units[0].Zeros(rows, columns);
        Device.Download(planes, matrix.Planes);
        return matrix;
    }

    /// <summary>Fetches a matrix per innermost unit from a pass over segments.</summary>
    public UnitMatrix FetchSums(long planes, int rows, int columns)
    {
        Device.Fold(planes, rows * columns);
        return Fetch(planes, rows, columns);
    }

    /// <summary>Each innermost unit's Z's and Z'WZ at the effects Λθ. The rows keep their η and weights at that point.</summary>
    public (UnitMatrix Score, UnitMatrix Curvature) SumsAt(in UnitMatrix theta)
    {
        int r = Model.Random;
        Model.Passes.ModeSums(Device, Planes.Rows, Send(Units[0].Product(Lambda, theta)), Output);
        UnitMatrix sums = FetchSums(Output, 1 + r, r);
        return (sums[..1, ..].T, sums[1.., ..]);
    }

    /// <summary>The position of the k-th unit plane after <paramref name="planes"/>.</summary>
    public long Plane(long planes, int k) => planes + k * stride;

    /// <summary>
    /// Whether the part of η in the innermost abscissas, which is one factor of exp η, is surely within the safe range. Random intercepts
    /// have a further factor for the ancestors, but there only nodes that the prior allows can cancel a fixed part.
    /// </summary>
    private bool CanFactorExponentials(double[] values)
    {
        const double LargestLikelyEffect = 5;
        double bound = 0;
        for (int j = 0; j < Model.Random; j++)
        {
            for (int d = 0; d < (Model.InterceptsOnly ? Model.Depth : Model.Dimensions[0]); d++)
                bound += Batch.LargestZ(j) * Math.Abs(values[Model.Lambda(j, d)]);
        }

        return bound * (Model.InterceptsOnly ? LargestLikelyEffect : Grid.Rules[0].LargestAbscissa) < LaneMath.SafeExponent;
    }

    private RowPlanes LayOutRows(in BatchLayout layout, Columns z)
    {
        long slots = layout.Slots;
        int auxiliaries = Model.Passes.Auxiliaries;
        long Take(bool needed = true) => needed ? (used += slots) - slots : 0;
        return new RowPlanes
        {
            Response = layout.Response,
            Weight = layout.Weight,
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
