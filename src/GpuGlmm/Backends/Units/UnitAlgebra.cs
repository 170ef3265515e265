using System.Numerics;
using System.Runtime.CompilerServices;
using GpuGlmm.Kernels.Lanes;

namespace GpuGlmm.Backends;

/// <summary>The steps of a square-root factorisation, over all units of a level at once.</summary>
internal static unsafe class UnitAlgebra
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
    [MethodImpl(Hot.Loop)]
    public static UnitMatrix InverseRoot(this UnitSet units, in UnitMatrix squares, in UnitMatrix wholes)
    {
        UnitMatrix inverse = units.Zeros(1, 1);
        double* target = inverse[0, 0], square = squares[0, 0], whole = wholes[0, 0];
        for (int u = 0; u < units.Count; u += Vector<double>.Count)
        {
            Vector<double> value = Vector.Load(square + u);
            (Vector.GreaterThan<double>(value, Dependent * Vector.Load(whole + u)) & (Vector<double>.One / Vector.SquareRoot(value)))
                .Store(target + u);
        }

        return inverse;
    }

    /// <summary>The sum over units of mass × the log of a plane.</summary>
    [MethodImpl(Hot.Loop)]
    public static double TotalLog(this UnitSet units, ReadOnlySpan<double> plane)
    {
        double sum = 0;
        double[]? mass = units.Level.Mass;
        for (int u = 0; u < units.Count; u++)
            sum += (mass is null ? 1 : mass[u]) * Math.Log(plane[u]);
        return sum;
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
