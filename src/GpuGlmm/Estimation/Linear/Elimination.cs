using GpuGlmm.Backends;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation.Linear;

/// <summary>
/// Integrates out a batch's effects from the leaves upwards, in units of the residual SD. A unit has rows |T - A u|², where u = v + Λθ
/// adds its own effects to its ancestors', v. With θ's prior as further rows, Gram-Schmidt on the first block of columns gives
/// <code>
/// | AΛ  A  T |      | Q    Ã   T̃  |      θ given v has mean B_T - B_A v and covariance R⁻¹R⁻ᵀ,
/// | I   0  0 |  ->  | R⁻¹ -B_A -B_T |      and log |V| gains 2 log |R|.
/// </code>
/// The other columns are rows in v. Gram-Schmidt across siblings leaves r of them to the parent, and the rest free of all effects:
/// their squares add up to T'V⁻¹T. No step subtracts squares, so the variances may differ by a factor of 1e12.
/// See docs/methods/linear-models.md.
/// </summary>
internal sealed record Elimination(EliminatedLevel[] Levels)
{
    /// <summary>The same for a batch, with each level's Λ given row by row.</summary>
    public static Elimination Of(Workspace device, Batch batch, double[][] factors, UnitMatrix rows) => Of(
        UnitSet.Of(device.Arena, batch),
        Array.ConvertAll(factors, factor => UnitSet.Shared(device.Arena, factor, rows.Rows, factor.Length / rows.Rows)),
        rows);

    /// <param name="units">The levels, innermost first.</param>
    /// <param name="factors">Each level's Λ, r × q.</param>
    /// <param name="rows">[A T] of each innermost unit.</param>
    public static Elimination Of(UnitSet[] units, UnitMatrix[] factors, UnitMatrix rows)
    {
        var levels = new EliminatedLevel[factors.Length];
        int r = rows.Rows;
        for (int l = 0; l < factors.Length; l++)
        {
            int q = factors[l].Columns;
            UnitMatrix work = units[l].Zeros(r + q, q + rows.Columns), pivots = units[l].Zeros(q, 1);
            work[..r, ..q].AddProduct(rows[.., ..r], factors[l]);
            work[..r, q..].Add(rows);
            work[r.., ..q].Diagonal.Fill(1);
            for (int j = 0; j < q; j++)
                Orthogonalise(units[l], work[..(r + j + 1), j..], pivots[j..(j + 1), ..]);

            bool outermost = l + 1 == factors.Length;
            UnitMatrix rest = outermost ? work[.., q..] : units[l].Copy(work[.., q..]);
            levels[l] = new EliminatedLevel(units[l], factors[l], rows[.., ..r], work, pivots, rest[.., r..]);
            if (!outermost)
                rows = Gather(units[l], units[l + 1], rest, r);
        }

        return new Elimination(levels);
    }

    /// <summary>Adds log |V| to the first of the sums.</summary>
    public void AddLogDeterminant(Span<double> sums)
    {
        foreach (EliminatedLevel level in Levels)
            level.Units.TotalLog(level.Pivots, sums);
    }

    /// <summary>Adds the lower triangle of T'V⁻¹T for the last columns of T.</summary>
    public void AddSquares(int columns, Span<double> sums)
    {
        foreach (EliminatedLevel level in Levels)
            level.Units.TotalSquares(level.Free[.., ^columns..], sums);
    }

    /// <summary>Scales the first column to length 1, and takes it out of the others.</summary>
    private static void Orthogonalise(UnitSet units, in UnitMatrix work, in UnitMatrix pivot)
    {
        UnitMatrix first = work[.., ..1], others = work[.., 1..];
        pivot.AddProduct(first.T, first);
        UnitMatrix direction = units.Product(first, units.InverseRoot(pivot, pivot));
        first.Fill(0);
        first.Add(direction);
        others.AddProduct(direction, units.Product(direction.T, others), -1);
    }

    /// <summary>The parents' [A T], taken out of their children's rows.</summary>
    private static UnitMatrix Gather(UnitSet children, UnitSet parents, in UnitMatrix rows, int r)
    {
        UnitMatrix gathered = parents.Zeros(r, rows.Columns);
        for (int j = 0; j < r; j++)
        {
            UnitMatrix column = rows[.., j..(j + 1)], products = parents.Zeros(1, rows.Columns - j), row = gathered[j..(j + 1), j..];
            children.AddToParent(children.Product(column.T, rows[.., j..]), products);
            UnitMatrix inverse = parents.InverseRoot(products, products);
            row.AddProduct(inverse, products);
            rows[.., (j + 1)..].AddProduct(column, children.FromParent(parents.Product(inverse, row[.., 1..])), -1);
        }

        return gathered;
    }
}

/// <summary>One level of an <see cref="Elimination"/>.</summary>
/// <param name="Units">Its units.</param>
/// <param name="Factor">Λ.</param>
/// <param name="Design">A.</param>
/// <param name="Work">The matrix after Gram-Schmidt.</param>
/// <param name="Pivots">The squares of the diagonal of R.</param>
/// <param name="Free">The rows of T that no effect reaches.</param>
internal sealed record EliminatedLevel(
    UnitSet Units, UnitMatrix Factor, UnitMatrix Design, UnitMatrix Work, UnitMatrix Pivots, UnitMatrix Free);
