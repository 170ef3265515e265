using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Linear;

/// <summary>
/// A linear model's data with each innermost unit's rows reduced to r of them. For any effects u and any c = (-δ, 1),
/// <code>
/// Σ rows w ([X* y₀] c - z'u)²  =  c' Within c  +  Σ units |T c - A u|²        A'A = Z'WZ      A'T = Z'W[X* y₀]
/// </code>
/// X* is the <see cref="WithinBasis"/>, and y₀ the response less the offset and the basis's reference fit. The rows are read twice: the
/// second time for residuals from the first, so that no small sum of squares is a difference of large ones.
/// </summary>
internal sealed unsafe class ReducedData
{
    private readonly ModelShape shape;
    private readonly int p, r;
    private readonly double[] basis;
    private readonly BatchCache kept;

    public ReducedData(FitProblem problem)
    {
        shape = problem.Spec.Shape;
        (p, r) = (shape.Fixed.Length, shape.Random.Length);
        kept = problem.Executor.NewCache();
        int size = p + 1, area = size * size;
        double[] sums = problem.Sum(2 * area, (device, index, batch, sums) =>
        {
            var rows = new RowProducts(shape, null, device, index, batch);
            rows.AddDesign(sums);
            rows.AddResidual(sums[(p * size)..]);
            rows.Leaves.TotalSquares(Factor(rows).Rows[.., r..], sums[area..]);
        });
        double[][] total = Dense.Symmetric(sums, size), between = Dense.Symmetric(sums[area..], size);
        ResponseSquares = total[p][p];
        if (!(ResponseSquares is > 1e-200 and < 1e200))
            throw new GlmmException("The values of the response are too large or too small to square. Change their units.");
        Basis = new WithinBasis(total, Dense.Matrix(size, size, (i, j) => total[i][j] - between[i][j]));
        basis = new double[p * p];
        for (int j = 0; j < p; j++)
            Basis.Columns[j].CopyTo(basis, j * p);

        sums = problem.Sum(size + 2, (device, index, batch, sums) => Reduce(device, index, batch, sums));
        double[] cross = Basis.Project(sums);
        Within = Dense.Matrix(size, size, (i, j) =>
            i == j ? (i < p ? Basis.Squares[i] : sums[p]) : i == p ? cross[j] : j == p ? cross[i] : 0);
        (ResidualSquares, WithinSquares, WithinRank) = (sums[p] + sums[size], sums[p], sums[size + 1]);
        for (int j = 0; j < p; j++)
        {
            if (Basis.Squares[j] > 0)
                (WithinSquares, WithinRank) = (WithinSquares - cross[j] * cross[j] / Basis.Squares[j], WithinRank + 1);
        }
    }

    public WithinBasis Basis { get; }

    public double[][] Within { get; }

    /// <summary>The sum of squares of the response less the offset.</summary>
    public double ResponseSquares { get; }

    /// <summary>The sum of squares of y₀.</summary>
    public double ResidualSquares { get; }

    /// <summary>What is left of the response when the innermost units' effects are taken as fixed.</summary>
    public double WithinSquares { get; }

    /// <summary>The number of coefficients of that regression.</summary>
    public double WithinRank { get; }

    /// <summary>[A T] of each innermost unit of a batch, to be read only.</summary>
    public UnitMatrix Rows(Workspace device, int index, Batch batch)
    {
        // A device that fails has its batches packed anew, under the same numbers.
        Span<double> note = kept.Find(index, NoteLength(batch), device.Arena);
        return note.EndsWith([batch.Layout.Slots, batch.Layout.Units, batch.Levels[0].Ids[0]])
            ? InNote(note, batch)
            : Reduce(device, index, batch, new double[p + 3]);
    }

    /// <summary>A batch's note is its [A T], and then three numbers that tell the batch from others.</summary>
    private int NoteLength(Batch batch) => checked((int)(r * BatchLayout.Stagger(batch.Layout.Units) * (r + p + 1) + 3));

    private UnitMatrix InNote(Span<double> note, Batch batch)
    {
        long stride = BatchLayout.Stagger(batch.Layout.Units);
        fixed (double* first = note)
            return new UnitMatrix(first, r, r + p + 1, (r + p + 1) * stride, stride, (int)BatchLayout.Pad(batch.Layout.Units));
    }

    /// <summary>[A, A⁻ᵀZ'W[X e]] and A⁻ᵀ.</summary>
    private (UnitMatrix Rows, UnitMatrix Inverse) Factor(RowProducts rows)
    {
        UnitMatrix products = rows.Leaves.Zeros(r, r + p + 1);
        products[.., ..^1].Add(rows.UnitDesign());
        products[.., ^1..].Add(rows.UnitResidual());
        UnitMatrix root = rows.Leaves.Root(products);
        return (root[.., ..^r], root[.., ^r..]);
    }

    /// <summary>Keeps a batch's [A T], and adds y₀'[X y₀] within units, y₀'y₀ between them, and the rank of A.</summary>
    private UnitMatrix Reduce(Workspace device, int index, Batch batch, Span<double> sums)
    {
        var rows = new RowProducts(shape, Basis.Reference, device, index, batch);
        UnitSet leaves = rows.Leaves;
        (UnitMatrix first, UnitMatrix inverse) = Factor(rows);
        UnitMatrix a = first[.., ..r], response = first[.., ^1..], effects = leaves.Product(inverse.T, response);
        rows.Subtract(effects);
        rows.AddResidual(sums);

        // Rounding leaves a little of the new residual along Z.
        response.Map(0, 0);
        response.AddProduct(inverse, rows.UnitResidual());
        leaves.TotalProduct(first[.., r..].T, response.T, sums, -1);
        response.AddProduct(a, effects);
        leaves.TotalSquares(response, sums[(p + 1)..]);
        leaves.TotalProduct(a.Diagonal.T, inverse.Diagonal.T, sums[(p + 2)..]);

        var note = new Span<double>(device.Arena.Take(NoteLength(batch)), NoteLength(batch));
        note.Clear();
        (note[^3], note[^2], note[^1]) = (batch.Layout.Slots, batch.Layout.Units, batch.Levels[0].Ids[0]);
        UnitMatrix reduced = InNote(note, batch);
        reduced[.., ..r].Add(a);
        reduced[.., r..^1].AddProduct(first[.., r..^1], UnitSet.Shared(device.Arena, basis, p, p).T);
        reduced[.., ^1..].Add(response);
        kept.Keep(index, note);
        return reduced;
    }
}
