using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Numerics;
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
internal sealed record ReducedData(ModelShape Shape, WithinBasis Basis, BatchCache Kept) : ILinearData
{
    private readonly int p = Shape.Fixed.Length, r = Shape.Random.Length;
    private readonly double[] basis = [.. Basis.Columns.SelectMany(column => column)];

    public double[][] Within { get; private init; } = [];

    public double ResponseSquares { get; private init; }

    public double ResidualSquares { get; private init; }

    public double WithinSquares { get; private init; }

    public double WithinRank { get; private init; }

    public static ReducedData Of(FitProblem problem)
    {
        ModelShape shape = problem.Spec.Shape;
        int p = shape.Fixed.Length, size = p + 1, area = size * size;
        double[] sums = problem.Sum(2 * area, (device, index, batch, sums) =>
        {
            var rows = RowProducts.Open(shape, null, device, index, batch);
            rows.AddDesign(sums);
            rows.AddResidual(sums[(p * size)..]);
            rows.Leaves.TotalSquares(Factor(shape, rows).Rows[.., shape.Random.Length..], sums[area..]);
        });
        double[][] total = Dense.Symmetric(sums, size), between = Dense.Symmetric(sums[area..], size);
        if (!(total[p][p] is > 1e-200 and < 1e200))
            throw new GlmmException("The values of the response are too large or too small to square. Change their units.");
        var basis = WithinBasis.Of(total, Dense.Matrix(size, size, (i, j) => total[i][j] - between[i][j]));
        var data = new ReducedData(shape, basis, problem.Executor.NewCache());

        sums = problem.Sum(size + 2, (device, index, batch, sums) => data.Reduce(device, index, batch, sums));
        double[] cross = basis.Project(sums);
        int[] varying = [.. Enumerable.Range(0, p).Where(j => basis.Squares[j] > 0)];
        return data with
        {
            Within = Dense.Matrix(size, size, (i, j) =>
                i == j ? (i < p ? basis.Squares[i] : sums[p]) : i == p ? cross[j] : j == p ? cross[i] : 0),
            ResponseSquares = total[p][p],
            ResidualSquares = sums[p] + sums[size],
            WithinSquares = sums[p] - varying.Sum(j => cross[j] * cross[j] / basis.Squares[j]),
            WithinRank = sums[size + 1] + varying.Length,
        };
    }

    /// <summary>
    /// One sweep gives X*'V⁻¹X* and so β. Under REML the rows also carry X*, whitened by that: the squares of those columns have
    /// the gradient of log |X'V⁻¹X|.
    /// </summary>
    public FixedPart? At(FitProblem problem, double[][] factors, double sigma, double[]? beta)
    {
        double[] sums = problem.Sum((p + 1) * (p + 1), (device, index, batch, sums) =>
            Elimination.Of(device, batch, factors, Rows(device, index, batch)).AddSquares(p + 1, sums));
        double[][] between = Dense.Symmetric(sums, p + 1);
        if (Cholesky.Of(Dense.Matrix(p, p, (i, j) => between[i][j] + Within[i][j])) is not { } information)
            return null;

        double[] side = Dense.Add(between[p], Within[p])[..p];
        double[] delta = beta is null ? information.Solve(side) : Basis.Orthogonal(Dense.Add(beta, Basis.Reference, -1));
        double[] residual = Dense.Scale([.. Dense.Scale(delta, -1), 1], 1 / sigma);
        int columns = problem.Options.Reml ? p + 1 : 1;
        double[] combinations = new double[columns * (p + 1)];
        for (int j = 0; j < columns; j++)
            (j + 1 < columns ? information.Backward(Dense.Basis(p, j)) : residual).CopyTo(combinations, j * (p + 1));
        UnitMatrix Combined(Workspace device, int index, Batch batch, Span<double> squares)
        {
            UnitMatrix all = Rows(device, index, batch), rows = new UnitSet(device.Arena, batch.Levels[0]).Zeros(r, r + columns);
            rows[.., ..r].Add(all[.., ..r]);
            rows[.., r..].AddProduct(all[.., r..], UnitSet.Shared(device.Arena, combinations, columns, p + 1).T);
            return rows;
        }

        return new FixedPart(
            beta ?? Dense.Add(Basis.Reference, Basis.Original(delta)),
            beta is null ? new double[p] : Dense.Multiply(Basis.Lower, Dense.Add(side, Dense.Multiply(information.Matrix, delta), -1)),
            () => Dense.Sandwich(Basis.Lower, information.Matrix),
            Combined)
        {
            WithinSquares = Dense.Dot(residual, Dense.Multiply(Within, residual)),
            LogDeterminant = problem.Options.Reml ? information.LogDeterminant() : 0,
        };
    }

    /// <summary>[A T] of each innermost unit of a batch, to be read only.</summary>
    public UnitMatrix Rows(Workspace device, int index, Batch batch) =>
        new UnitSet(device.Arena, batch.Levels[0]).Kept(Kept, index, r, r + p + 1) ?? Reduce(device, index, batch, new double[p + 3]);

    /// <summary>[A, A⁻ᵀZ'W[X e]] and A⁻ᵀ.</summary>
    private static (UnitMatrix Rows, UnitMatrix Inverse) Factor(ModelShape shape, RowProducts rows)
    {
        int p = shape.Fixed.Length, r = shape.Random.Length;
        UnitMatrix products = rows.Leaves.Zeros(r, r + p + 1);
        products[.., ..^1].Add(rows.UnitDesign());
        products[.., ^1..].Add(rows.UnitResidual());
        UnitMatrix root = rows.Leaves.Root(products);
        return (root[.., ..^r], root[.., ^r..]);
    }

    /// <summary>Keeps a batch's [A T], and adds y₀'[X y₀] within units, y₀'y₀ between them, and the rank of A.</summary>
    private UnitMatrix Reduce(Workspace device, int index, Batch batch, Span<double> sums)
    {
        var rows = RowProducts.Open(Shape, Basis.Reference, device, index, batch);
        UnitSet leaves = rows.Leaves;
        (UnitMatrix first, UnitMatrix inverse) = Factor(Shape, rows);
        UnitMatrix a = first[.., ..r], response = first[.., ^1..], effects = leaves.Product(inverse.T, response);
        rows.Subtract(effects);
        rows.AddResidual(sums);

        // Rounding leaves a little of the new residual along Z.
        response.Fill(0);
        response.AddProduct(inverse, rows.UnitResidual());
        leaves.TotalProduct(first[.., r..].T, response.T, sums, -1);
        response.AddProduct(a, effects);
        leaves.TotalSquares(response, sums[(p + 1)..]);
        leaves.TotalProduct(a.Diagonal.T, inverse.Diagonal.T, sums[(p + 2)..]);

        UnitMatrix reduced = leaves.Zeros(r, r + p + 1);
        reduced[.., ..r].Add(a);
        reduced[.., r..^1].AddProduct(first[.., r..^1], UnitSet.Shared(device.Arena, basis, p, p).T);
        reduced[.., ^1..].Add(response);
        leaves.Keep(Kept, index, reduced);
        return reduced;
    }
}
