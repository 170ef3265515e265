using GpuGlmm.Backends;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Quadrature;

/// <summary>A batch's share of the matrices that scale the optimisers' steps. Only their lower triangles are meaningful.</summary>
internal static class BatchInformation
{
    /// <summary>
    /// The p × p information about β in the normal approximation at the mode: X'WX - X'WZΛ (I + Λ'Z'WZΛ)⁻¹ Λ'Z'WX.
    /// </summary>
    public static void Laplace(BatchContext context, JointMode mode, Span<double> sums)
    {
        FixedProducts.Add(context, context.Planes.Rows.Curvature, sums, context.Model.Fixed);
        SubtractEffects(context, mode, Cross(context), sums);
    }

    /// <summary>
    /// The matrix of the IRLS M step, over β and then the entries of Λ: the posterior mean of D'WD, where a row of D is (x, z ⊗ θ).
    /// W is taken at one point, so the sum over nodes reduces to the first two moments of θ. That point is the mode, or the posterior mean
    /// if some level's nodes do not follow the mode.
    /// </summary>
    public static void CompleteData(BatchContext context, JointMode? mode, Span<double> sums)
    {
        var passes = UpwardDownward.Upward(context, mode);
        passes.Downward(scores: false);
        AddCompleteData(context, context.Grid.Rules.All(rule => rule.Adapted) ? mode : null, passes, sums);
    }

    /// <summary>Both matrices, after a gradient under an adaptive rule. They share X'WX, which is added only to the first.</summary>
    public static void Both(BatchContext context, JointMode mode, UpwardDownward passes, Span<double> complete, Span<double> laplace) =>
        SubtractEffects(context, mode, AddCompleteData(context, mode, passes, complete), laplace);

    private static void SubtractEffects(BatchContext context, JointMode mode, in UnitMatrix cross, Span<double> sums)
    {
        UnitMatrix[] solved = mode.Factor.Forward(context.Units[0].Product(context.Lambda.T, cross));
        for (int l = 0; l < solved.Length; l++)
        {
            UnitMatrix mass = context.Units[l].Mass();
            for (int a = 0; a < solved[l].Rows; a++)
            {
                UnitMatrix column = solved[l][a..(a + 1), ..].T;
                LowerProducts.Add(column, context.Units[l].Product(column, mass), context.Units[l].Count, sums, -1);
            }
        }
    }

    /// <summary>Returns Z'WX of each innermost unit.</summary>
    private static UnitMatrix AddCompleteData(BatchContext context, JointMode? mode, UpwardDownward passes, Span<double> sums)
    {
        KernelModel model = context.Model;
        UnitSet leaves = context.Units[0];
        int p = model.Fixed, r = model.Random, dimensions = model.TotalDimensions, size = p + r * dimensions;
        (UnitMatrix mean, UnitMatrix second) = passes.Posterior(0);
        second.AddProduct(mean, mean.T);
        UnitMatrix curvature = mode?.Curvature ?? context.SumsAt(mean).Curvature;
        FixedProducts.Add(context, context.Planes.Rows.Curvature, sums, size);
        UnitMatrix cross = Cross(context);
        for (int j = 0; j < r; j++)
        {
            for (int d = 0; d < dimensions; d++)
            {
                Span<double> row = sums.Slice((p + j * dimensions + d) * size, size);
                leaves.TotalProduct(cross[j..(j + 1), ..].T, mean[d..(d + 1), ..], row);
                leaves.TotalProduct(curvature[.., j..(j + 1)], second[.., d..(d + 1)], row[p..]);
            }
        }

        return cross;
    }

    /// <summary>Z'WX of each innermost unit.</summary>
    private static UnitMatrix Cross(BatchContext context)
    {
        RowPlanes rows = context.Planes.Rows;
        context.Device.OverSegments(new CrossProducts(rows.Z, context.X, rows.Curvature, context.Output));
        return context.FetchSums(context.Output, rows.Z.Count, context.X.Count);
    }
}
