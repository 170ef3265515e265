using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Linear;

/// <summary>All that a linear model asks of a batch's rows: cross-products of Z, X and a residual e, taken on the device.</summary>
internal sealed class RowProducts
{
    private readonly Workspace device;
    private readonly ModelShape shape;
    private readonly Columns all, x, one;
    private readonly RowPlanes rows;
    private readonly long effects, squares, output;

    private RowProducts(ModelShape shape, Workspace device, Batch batch, long first)
    {
        (this.device, this.shape, Leaves) = (device, shape, new UnitSet(device.Arena, batch.Levels[0]));
        BatchLayout layout = batch.Layout;
        int r = shape.Random.Length, p = shape.Fixed.Length;
        all = new Columns(0, r + p);
        (x, one) = (all.Slice(r, p), all.Slice(r + p + 1, 1));
        rows = new RowPlanes
        {
            Response = layout.Response,
            Weight = layout.Weight,
            Z = all.Slice(0, r),
            Score = first,
            Curvature = first + layout.Slots,
            Eta = first + 2 * layout.Slots,
        };
        effects = first + 3 * layout.Slots;
        squares = effects + r * layout.Stride;
        output = squares + layout.Stride;
    }

    /// <summary>Binds a batch to a worker, and takes its residuals from some coefficients, or from zeros if those are null.</summary>
    public static RowProducts Open(ModelShape shape, double[]? beta, Workspace device, int index, Batch batch)
    {
        BatchLayout layout = batch.Layout;
        int r = shape.Random.Length, p = shape.Fixed.Length;
        DesignColumn[] columns = [.. shape.Random, .. shape.Fixed, new(BatchLayout.OffsetIndex), DesignColumn.One];
        int coefficients = Columns.Entries * columns.Length, used = beta?.Length ?? 0;
        Span<double> table = device.Arena.TakeSpan(coefficients + used + 1);
        layout.Describe(columns, table);
        beta.AsSpan().CopyTo(table[coefficients..]);
        table[^1] = 1;

        var products = new RowProducts(shape, device, batch, BatchLayout.Pad(table.Length, layout.TileWidth));
        device.Bind(index, batch, products.output + Math.Max(r, 1) * (r + p) * layout.Stride);
        device.WriteTable(0, table);
        device.OverSegments(
            new LinearPredictor(products.all.Slice(r + p - used, layout.HasOffset ? used + 1 : used), coefficients, products.rows.Eta));
        products.Subtract(products.Leaves.Zeros(r, 1));
        return products;
    }

    public UnitSet Leaves { get; }

    /// <summary>Makes e = y - offset - Xβ - Z b, for each innermost unit's own b. At first b is zero.</summary>
    public void Subtract(in UnitMatrix b)
    {
        device.Upload(b.Planes, effects);
        device.OverSegments(new Residuals(rows, effects, squares));
    }

    /// <summary>Z'W[Z X] of each innermost unit.</summary>
    public UnitMatrix UnitDesign() => Fetch(rows.Z, all, rows.Curvature);

    /// <summary>Z'We of each innermost unit.</summary>
    public UnitMatrix UnitResidual() => Fetch(rows.Z, one, rows.Score);

    /// <summary>Adds the lower triangle of X'WX to a matrix with rows of length p + 1.</summary>
    public void AddDesign(Span<double> sums) => new FixedProducts(device, shape.Fixed, x, output).Add(rows.Curvature, sums, x.Count + 1);

    /// <summary>Adds e'W[X e].</summary>
    public void AddResidual(Span<double> sums)
    {
        device.OverSegments(new CrossProducts(one, x, rows.Score, output));
        device.Total(output, sums[..x.Count]);
        device.Total(squares, sums.Slice(x.Count, 1));
    }

    /// <summary>
    /// [A T] for the residual alone, and A⁻ᵀ. The squares of what is left within units, once the residual has been scaled, are added to
    /// the first of the sums.
    /// </summary>
    public (UnitMatrix Rows, UnitMatrix Inverse) ReduceResidual(Span<double> sums, double scale = 1)
    {
        int r = shape.Random.Length;
        UnitMatrix products = Leaves.Zeros(r, r + 1);
        products[.., ..r].Add(Fetch(rows.Z, rows.Z, rows.Curvature));
        products[.., r..].Add(UnitResidual());
        UnitMatrix root = Leaves.Root(products), inverse = root[.., (r + 1)..], left = Leaves.Zeros(1, 1);
        Subtract(Leaves.Product(inverse.T, root[.., r..(r + 1)]));
        device.Fold(squares, 1);
        device.Download(squares, left.Planes);
        Leaves.Total(Leaves.Copy(left, scale * scale), sums);
        return (root[.., ..(r + 1)], inverse);
    }

    private UnitMatrix Fetch(Columns left, Columns right, long weight)
    {
        UnitMatrix products = Leaves.Zeros(left.Count, right.Count);
        device.OverSegments(new CrossProducts(left, right, weight, output));
        device.Fold(output, left.Count * right.Count);
        device.Download(output, products.Planes);
        return products;
    }
}
