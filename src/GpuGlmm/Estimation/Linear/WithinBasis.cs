using GpuGlmm.Backends;
using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation.Linear;

/// <summary>
/// Columns X* with the span of X whose parts within the innermost units are orthogonal: X = X* L', with L unit lower triangular.
/// What is constant within units becomes a column of its own with no such part at all. Its information, which may be 1e-12 of
/// the others', is then never a difference of theirs.
/// </summary>
/// <param name="Columns">Each column of X* as a combination of those of X: the rows of L⁻¹.</param>
/// <param name="Lower">L.</param>
/// <param name="Squares">Each column's sum of squares within units.</param>
/// <param name="Reference">A β near the estimate: the regression within units, and least squares where that is silent.</param>
internal sealed record WithinBasis(double[][] Columns, double[][] Lower, double[] Squares, double[] Reference)
{
    /// <summary>The weight of the variation between units in the reference coefficients.</summary>
    private const double Ridge = 1e-8;

    /// <summary>
    /// A nearly collinear column's part within units counts, however small, if it is this share of what the other columns leave of it.
    /// </summary>
    private const double NotableShare = 1e-3;

    /// <param name="total">[X y]'W[X y].</param>
    /// <param name="within">The same after regressing on Z within each innermost unit.</param>
    public static WithinBasis Of(double[][] total, double[][] within)
    {
        int p = total.Length - 1;
        double[][] design = Dense.Matrix(p, p, (i, j) => total[i][j]), whole = Cholesky.OfNearest(design).Lower;
        (double[][] columns, double[][] lower, double[] squares) = (new double[p][], new double[p][], new double[p]);
        for (int j = 0; j < p; j++)
        {
            double[] column = Dense.Basis(p, j);
            lower[j] = Dense.Basis(p, j);
            double square = within[j][j];
            for (int k = 0; k < j; k++)
            {
                double share = lower[j][k] = squares[k] > 0 ? Dense.Dot(columns[k], within[j]) / squares[k] : 0;
                (column, square) = (Dense.Add(column, columns[k], -share), square - share * share * squares[k]);
            }

            columns[j] = column;
            squares[j] = square > Math.Min(UnitAlgebra.Dependent * total[j][j], NotableShare * whole[j][j] * whole[j][j]) ? square : 0;
        }

        var basis = new WithinBasis(columns, lower, squares, []);
        double[][] spread = Dense.Sandwich(columns, design);
        double[] side = Dense.Add(basis.Project(within[p]), Dense.Multiply(columns, total[p]), Ridge);
        double[][] normal = Dense.Matrix(p, p, (i, j) => (i == j ? squares[i] : 0) + Ridge * spread[i][j]);
        return basis with { Reference = basis.Original(Cholesky.OfNearest(normal).Solve(side)) };
    }

    /// <summary>X*'e from X'e, for an e that lies within units.</summary>
    public double[] Project(double[] products)
    {
        double[] projected = Dense.Multiply(Columns, products);
        for (int j = 0; j < projected.Length; j++)
            projected[j] = Squares[j] > 0 ? projected[j] : 0;
        return projected;
    }

    /// <summary>Coefficients of X, from those of X*.</summary>
    public double[] Original(double[] coefficients) => Dense.Multiply(Dense.Transpose(Columns), coefficients);

    /// <summary>Coefficients of X*, from those of X.</summary>
    public double[] Orthogonal(double[] coefficients) => Dense.Multiply(Dense.Transpose(Lower), coefficients);
}
