using GpuGlmm.Backends;

namespace GpuGlmm.Quadrature;

/// <summary>
/// The block Cholesky factor of a cluster's curvature I + Λ'Z'WZΛ, found from the leaves upwards. A unit's matrices run over its
/// path: its own effects (a), then its ancestors' (b). With H the curvature that its rows or children give it,
/// <code>
/// R R' = I + H_aa      Inverse = R⁻¹      Coupling = R⁻¹ H_ab      and its parent receives H_bb - Coupling' Coupling.
/// </code>
/// See docs/methods.md, "The joint mode".
/// </summary>
internal sealed class BlockFactor(UnitSet[] units)
{
    public UnitMatrix[] Inverse { get; } = new UnitMatrix[units.Length];

    public UnitMatrix[] Coupling { get; } = new UnitMatrix[units.Length];

    /// <param name="units">The levels, innermost first.</param>
    /// <param name="dimensions">The number of effects at each level.</param>
    /// <param name="curvature">Λ'Z'WZΛ of each innermost unit, which is overwritten.</param>
    /// <param name="leastPivot">What a smaller pivot is raised to.</param>
    public static BlockFactor Of(UnitSet[] units, int[] dimensions, UnitMatrix curvature, double leastPivot)
    {
        var factor = new BlockFactor(units);
        for (int l = 0; l < units.Length; l++)
        {
            int q = dimensions[l];
            factor.Inverse[l] = units[l].Zeros(q, q);
            factor.Inverse[l].SetInverseFactor(curvature[..q, ..q], leastPivot);
            factor.Coupling[l] = units[l].Product(factor.Inverse[l], curvature[..q, q..]);
            curvature = factor.Eliminate(l, curvature[q.., q..], factor.Coupling[l]);
        }

        return factor;
    }

    /// <summary>
    /// Solves R y = b from the leaves upwards, and returns each level's own part of y. The sum over units of y'y is b' (R R')⁻¹ b.
    /// </summary>
    /// <param name="sides">Each unit's contribution to b, over its path, which is overwritten. Outer levels may be left off.</param>
    public UnitMatrix[] Forward(params ReadOnlySpan<UnitMatrix> sides)
    {
        var solved = new UnitMatrix[units.Length];
        UnitMatrix side = sides[0];
        for (int l = 0; l < units.Length; l++)
        {
            int q = Inverse[l].Rows;
            if (l > 0 && l < sides.Length)
                side.Add(sides[l]);
            solved[l] = units[l].Product(Inverse[l], side[..q, ..]);
            side = Eliminate(l, side[q.., ..], solved[l]);
        }

        return solved;
    }

    /// <summary>Solves R' x = y from the root downwards, and returns x over each unit's path. It overwrites y.</summary>
    public UnitMatrix[] Backward(UnitMatrix[] solved)
    {
        var paths = new UnitMatrix[units.Length];
        for (int l = units.Length - 1; l >= 0; l--)
        {
            int q = Inverse[l].Rows;
            paths[l] = units[l].Zeros(q + Coupling[l].Columns, solved[l].Columns);
            if (l + 1 < units.Length)
            {
                units[l].FromParent(paths[l + 1], paths[l][q.., ..]);
                solved[l].AddProduct(Coupling[l], paths[l][q.., ..], -1);
            }

            paths[l][..q, ..].AddProduct(Inverse[l].T, solved[l]);
        }

        return paths;
    }

    /// <summary>The parents' sums of rest - Coupling' own.</summary>
    private UnitMatrix Eliminate(int level, in UnitMatrix rest, in UnitMatrix own)
    {
        if (level + 1 == units.Length)
            return default;
        rest.AddProduct(Coupling[level].T, own, -1);
        UnitMatrix sums = units[level + 1].Zeros(rest.Rows, rest.Columns);
        units[level].AddToParent(rest, sums);
        return sums;
    }
}
