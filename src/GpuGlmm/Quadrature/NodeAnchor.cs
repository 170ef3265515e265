using GpuGlmm.Backends;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Numerics;

namespace GpuGlmm.Quadrature;

/// <summary>
/// Takes the nodes of another point ψ₀ nearby, and moves them so that each extreme row keeps the η that it had at each of them. The edge
/// that such a row gives the integrand then stays where it is among the nodes, and the error of the rule is smooth in ψ:
/// <code>
/// θ = A θ₀ + c      A = I + (I + Λ'WΛ)⁻¹ Λ'W (Λ₀ - Λ)      c = (I + Λ'Z'ZΛ)⁻¹ Λ'Z'X (β₀ - β)
/// </code>
/// Both are least squares that prefer a short move. A is one matrix for each level, and W has the squares of Z's largest values.
/// Such a point has a value, but no gradient. See docs/methods.md, "Extreme covariates".
/// </summary>
/// <param name="At">ψ₀, with any offsets that belong to it.</param>
/// <param name="Stretch">For each unit's path, an upper triangular U, where A = Q U. The rotation Q has been taken into Λ.</param>
internal sealed record NodeAnchor(ModelPoint At, double[][] Stretch)
{
    /// <summary>
    /// The point with its nodes tied to an anchor's. A determinant is read from the diagonal of a node map, which must therefore stay
    /// triangular. Λ Q is a root of the same covariance as Λ, so it takes the part of A that is not.
    /// </summary>
    /// <param name="model">A model whose levels are all normal.</param>
    /// <param name="point">The point.</param>
    /// <param name="anchor">ψ₀.</param>
    /// <param name="largest">The largest value in each column of Z, in the unit that makes Λ a change in η of order one.</param>
    public static ModelPoint Tie(KernelModel model, ModelPoint point, ModelPoint anchor, double[] largest)
    {
        double[] values = [.. point.Values];
        double[][] stretch = Dense.Zeros(model.TotalDimensions);
        for (int l = 0; l < model.Dimensions.Length; l++)
        {
            (int first, int q) = (model.FirstDimension(l), model.Dimensions[l]);
            double[][] Weighted(double[] of) => Dense.Matrix(q, model.Random, (d, j) => largest[j] * of[model.Lambda(j, first + d)]);
            double[][] here = Weighted(point.Values), identity = Dense.Identity(q);
            double[][] PlusIdentity(double[][] matrix) => [.. matrix.Zip(identity, (row, unit) => Dense.Add(row, unit))];

            // A = (I + Λ'WΛ)⁻¹ (I + Λ'WΛ₀), and these are its columns.
            var normal = Cholesky.OfNearest(PlusIdentity(Dense.MultiplyTransposed(here, here)));
            double[][] columns = Array.ConvertAll(PlusIdentity(Dense.MultiplyTransposed(Weighted(anchor.Values), here)), normal.Solve);
            var triangle = Cholesky.OfNearest(Dense.MultiplyTransposed(columns, columns));
            for (int j = 0; j < model.Random; j++)
            {
                Span<double> row = values.AsSpan(model.Lambda(j, first), q);
                triangle.Forward(Dense.Multiply(columns, row.ToArray())).CopyTo(row);
            }

            for (int d = 0; d < q; d++)
            {
                for (int e = d; e < q; e++)
                    stretch[first + d][first + e] = triangle.Lower[e][d];
            }
        }

        return point with { Values = values, Anchor = new NodeAnchor(anchor, stretch) };
    }

    /// <summary>
    /// Each innermost unit's Z'(y - Xβ), whose change between two points is Z'X (β₀ - β). It leaves the rows' weights in the plane of their
    /// curvatures, and overwrites their scores.
    /// </summary>
    public static UnitMatrix ResidualSums(BatchContext context)
    {
        RowPlanes rows = context.Planes.Rows;
        long noEffects = context.Send(context.Units[0].Zeros(rows.Z.Count, 1));
        context.Device.OverSegments(new Residuals(rows, noEffects, context.Output));
        context.Device.OverSegments(new ColumnSums(rows.Z, rows.Score, context.Output));
        return context.FetchSums(context.Output, rows.Z.Count, 1);
    }

    /// <summary>The move of one batch's nodes.</summary>
    /// <param name="context">The batch at the point.</param>
    /// <param name="atAnchor">Its <see cref="ResidualSums"/> at the anchor.</param>
    public NodeMove Move(BatchContext context, in UnitMatrix atAnchor)
    {
        (UnitSet leaves, UnitMatrix lambda, RowPlanes rows) = (context.Units[0], context.Lambda, context.Planes.Rows);
        UnitMatrix change = ResidualSums(context);
        change.Add(atAnchor, -1);
        context.Device.OverSegments(new CrossProducts(rows.Z, rows.Z, rows.Curvature, context.Output));
        UnitMatrix squares = context.FetchSums(context.Output, rows.Z.Count, rows.Z.Count);

        double weight = 1 / (context.Model.EtaScale * context.Model.EtaScale);
        UnitMatrix curvature = leaves.Product(lambda.T, leaves.Product(squares, lambda), weight);
        var factor = BlockFactor.Of(context.Units, context.Model.Dimensions, curvature, leastPivot: 1);
        UnitMatrix stretch = UnitSet.Shared(context.Device.Arena, [.. Stretch.SelectMany(row => row)], Stretch.Length, Stretch.Length);
        return new NodeMove(stretch, factor.Backward(factor.Forward(leaves.Product(lambda.T, change, weight))));
    }
}

/// <summary>The move θ = U θ₀ + c that a <see cref="NodeAnchor"/> gives the nodes of one batch.</summary>
/// <param name="Stretch">U, over an innermost unit's path.</param>
/// <param name="Shifts">By level, c over each unit's path.</param>
internal sealed record NodeMove(UnitMatrix Stretch, UnitMatrix[] Shifts)
{
    public UnitMatrix Apply(UnitSet units, int level, in UnitMatrix map)
    {
        UnitMatrix moved = units.Product(Stretch[^map.Rows.., ^map.Rows..], map);
        moved[.., ^1..].Add(Shifts[level]);
        return moved;
    }
}
