using GpuGlmm.Kernels.Units;

namespace GpuGlmm.Backends;

/// <summary>The steps of a square-root factorisation, over all units of a level at once.</summary>
internal static class UnitAlgebra
{
    /// <summary>A pivot of a Gram matrix below this share of its diagonal is rounding: the column depends on those before it.</summary>
    public const double Dependent = 1e-12;

    /// <summary>
    /// Given [G | B] with G = R'R positive semidefinite, returns [R | R⁻ᵀB | R⁻ᵀ], with a row of zeros for each dependent column.
    /// </summary>
    public static UnitMatrix Root(this UnitSet units, in UnitMatrix products)
    {
        int r = products.Rows, width = products.Columns;
        UnitMatrix left = units.Zeros(r, width + r), root = units.Zeros(r, width + r);
        left[.., ..width].Add(products);
        left[.., width..].Diagonal.Fill(1);
        for (int j = 0; j < r; j++)
        {
            UnitMatrix row = root[j..(j + 1), j..];
            row.AddProduct(units.InverseRoot(left[j..(j + 1), j..], products[j..(j + 1), j..]), left[j..(j + 1), j..]);
            left[(j + 1).., j..].AddProduct(root[j..(j + 1), (j + 1)..r].T, row, -1);
        }

        return root;
    }

    /// <summary>1 / sqrt(square) of a first entry; zero where the square is not above <see cref="Dependent"/> × whole.</summary>
    public static UnitMatrix InverseRoot(this UnitSet units, in UnitMatrix squares, in UnitMatrix wholes)
    {
        UnitMatrix inverse = units.Unset(1, 1);
        units.Run(new InverseRoot(squares.Offset, wholes.Offset, Dependent, inverse.Offset));
        return inverse;
    }

    /// <summary>Adds the sum over units of mass × the logs of a whole column's entries to the first of <paramref name="sums"/>.</summary>
    public static void TotalLog(this UnitSet units, in UnitMatrix column, Span<double> sums)
    {
        UnitMatrix logs = units.Unset(1, 1);
        units.Run(new LogProduct(column.Offset, column.Rows, logs.Offset));
        units.Total(logs, sums);
    }

    /// <summary>Adds the lower triangle of the sum over units of mass × rows' rows to a square matrix.</summary>
    public static void TotalSquares(this UnitSet units, in UnitMatrix rows, Span<double> sums)
    {
        UnitMatrix mass = units.Mass();
        for (int k = 0; k < rows.Rows; k++)
        {
            UnitMatrix column = rows[k..(k + 1), ..].T;
            LowerProducts.Add(column, units.Product(column, mass), units.Count, sums, 1);
        }
    }
}
