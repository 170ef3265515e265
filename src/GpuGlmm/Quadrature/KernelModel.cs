using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Passes;

namespace GpuGlmm.Quadrature;

/// <summary>
/// A model as the engine sees it. A row has three linear predictors, η = Xβ + offset + Z Λ θ and the family's a and b, where θ
/// stacks the standardised effects of its unit and that unit's ancestors. The engine's coordinates, in order:
/// <code>
/// β | coefficients of a | coefficients of b | Λ, r × D, row by row | one per dimension of θ
/// </code>
/// The last group is output only: in a gradient it holds the sum over units of the posterior mean of each abscissa.
/// </summary>
internal sealed class KernelModel
{
    /// <param name="shape">The columns.</param>
    /// <param name="dimensions">The length of a node at each level, innermost first.</param>
    /// <param name="hasOffset">Whether the batches hold an offset.</param>
    /// <param name="auxiliary">The columns of a, and equally of b where the family has one.</param>
    /// <param name="passes">Makes the family's passes, given whether Z is a single column of ones.</param>
    public KernelModel(ModelShape shape, int[] dimensions, bool hasOffset, DesignColumn[] auxiliary, Func<bool, FamilyPasses> passes)
    {
        DesignColumn[] random = shape.Random.Length > 0 ? shape.Random : [DesignColumn.One];
        Dimensions = dimensions.Length > 0 ? dimensions : [0];
        InterceptsOnly = random is [{ Value: DesignColumn.None }];
        Passes = passes(InterceptsOnly);
        Fixed = shape.Fixed.Length;
        Auxiliary = auxiliary.Length;
        Random = random.Length;
        Offsets = hasOffset ? 1 : 0;
        DesignColumn[] offset = hasOffset ? [new DesignColumn(BatchLayout.OffsetIndex)] : [];
        Columns = [.. shape.Fixed, .. offset, .. auxiliary, .. random];
        Depth = Dimensions.Sum();
    }

    public FamilyPasses Passes { get; }

    /// <summary>Whether Z is a single column of ones.</summary>
    public bool InterceptsOnly { get; }

    /// <summary>X, the offset, the auxiliary columns and Z.</summary>
    public DesignColumn[] Columns { get; }

    /// <summary>The length of a node at each level. A plain GLM has one level, of length zero.</summary>
    public int[] Dimensions { get; }

    /// <summary>Whether the rows' log-likelihood is quadratic in η, whose scale is then arbitrary.</summary>
    public bool IsLinear { get; init; }

    /// <summary>p.</summary>
    public int Fixed { get; }

    /// <summary>1 with an offset, else 0.</summary>
    public int Offsets { get; }

    /// <summary>The number of columns of a.</summary>
    public int Auxiliary { get; }

    /// <summary>r.</summary>
    public int Random { get; }

    /// <summary>D.</summary>
    public int Depth { get; }

    public int LambdaStart => Fixed + Passes.Auxiliaries * Auxiliary;

    public int MeansStart => LambdaStart + Random * Depth;

    public int Length => MeansStart + Depth;

    /// <summary>The position in θ of a level's first effect.</summary>
    public int FirstDimension(int level)
    {
        int first = 0;
        for (int l = 0; l < level; l++)
            first += Dimensions[l];
        return first;
    }

    /// <summary>The coordinate of an entry of Λ.</summary>
    public int Lambda(int column, int dimension) => LambdaStart + column * Depth + dimension;
}

/// <summary>Where to evaluate the likelihood: <see cref="KernelModel"/>'s coordinates, and the nodes.</summary>
internal sealed record ModelPoint(double[] Values, NodeGrid Grid);
