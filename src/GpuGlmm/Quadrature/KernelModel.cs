using GpuGlmm.Backends;
using GpuGlmm.Design;
using GpuGlmm.Kernels.Operations;

namespace GpuGlmm.Quadrature;

/// <summary>
/// One linear predictor of a row: its columns among <see cref="KernelModel.Columns"/>, and its coefficients' coordinates.
/// </summary>
internal readonly record struct PredictorLayout(int FirstColumn, int FirstCoefficient, int Count);

/// <summary>
/// A model as the kernels see it. A row has a list of linear predictors. The first is that of the mean, η = Xβ + offset + Z Λ θ, where θ
/// stacks the standardised effects of the row's unit and of that unit's ancestors. The others are the family's own, such as a dispersion;
/// each has its own columns, and no random effects. The kernels' coordinates, in order:
/// <code>
/// each predictor's coefficients | Λ, r × D, row by row | one per dimension of θ
/// </code>
/// The last group is output only: in a gradient it holds the sum over units of the posterior mean of each abscissa.
/// </summary>
internal sealed class KernelModel
{
    /// <param name="shape">The columns.</param>
    /// <param name="dimensions">The length of a node at each level, innermost first.</param>
    /// <param name="hasOffset">Whether the batches hold an offset.</param>
    /// <param name="auxiliary">The columns of each of the family's own predictors.</param>
    /// <param name="kernels">Makes the family's kernels, given whether Z is a single column of ones.</param>
    public KernelModel(ModelShape shape, int[] dimensions, bool hasOffset, DesignColumn[][] auxiliary,
        Func<bool, FamilyKernels> kernels)
    {
        DesignColumn[] random = shape.Random.Length > 0 ? shape.Random : [DesignColumn.One];
        Dimensions = dimensions.Length > 0 ? dimensions : [0];
        InterceptsOnly = random is [{ Value: DesignColumn.None }];
        Kernels = kernels(InterceptsOnly);
        Fixed = shape.Fixed.Length;
        Random = random.Length;
        Offsets = hasOffset ? 1 : 0;
        List<PredictorLayout> predictors = [new(0, 0, Fixed)];
        LambdaStart = Fixed;
        foreach (DesignColumn[] columns in auxiliary)
        {
            predictors.Add(new PredictorLayout(LambdaStart + Offsets, LambdaStart, columns.Length));
            LambdaStart += columns.Length;
        }

        Predictors = [.. predictors];
        DesignColumn[] offset = hasOffset ? [new DesignColumn(BatchLayout.OffsetIndex)] : [];
        Columns = [.. shape.Fixed, .. offset, .. auxiliary.SelectMany(columns => columns), .. random];
        TotalDimensions = Dimensions.Sum();
    }

    public FamilyKernels Kernels { get; }

    /// <summary>Whether Z is a single column of ones.</summary>
    public bool InterceptsOnly { get; }

    /// <summary>X, the offset, the auxiliary columns and Z.</summary>
    public DesignColumn[] Columns { get; }

    /// <summary>The length of a node at each level. A plain GLM has one level, of length zero.</summary>
    public int[] Dimensions { get; }

    /// <summary>Whether the rows' log-likelihood is quadratic in η, whose scale is then arbitrary.</summary>
    public bool IsLinear { get; init; }

    /// <summary>Whether the rows' log-likelihood is concave in η, so that each cluster's posterior has one mode.</summary>
    public bool IsConcave { get; init; } = true;

    /// <summary>Those of <see cref="Predictors"/> that give the log of what the density reads.</summary>
    public int[] LogPredictors { get; init; } = [];

    /// <summary>The size of a large change in η, by which the search for a mode judges its steps.</summary>
    public double EtaScale { get; init; } = 1;

    /// <summary>Whether a is a coefficient in the units of η, as a constant residual SD is.</summary>
    public bool DispersionHasUnits => IsLinear && LogPredictors.Length == 0;

    /// <summary>p, the length of β.</summary>
    public int Fixed { get; }

    /// <summary>1 with an offset, else 0.</summary>
    public int Offsets { get; }

    /// <summary>The predictor of the mean, without its offset, and then the family's own.</summary>
    public PredictorLayout[] Predictors { get; }

    /// <summary>r, the number of distinct columns of Z.</summary>
    public int Random { get; }

    /// <summary>D, the length of θ.</summary>
    public int TotalDimensions { get; }

    public int LambdaStart { get; }

    public int MeansStart => LambdaStart + Random * TotalDimensions;

    public int Length => MeansStart + TotalDimensions;

    /// <summary>The position in θ of a level's first effect.</summary>
    public int FirstDimension(int level)
    {
        int first = 0;
        for (int l = 0; l < level; l++)
            first += Dimensions[l];
        return first;
    }

    /// <summary>The coordinate of an entry of Λ.</summary>
    public int Lambda(int column, int dimension) => LambdaStart + column * TotalDimensions + dimension;
}

/// <summary>Where to evaluate the likelihood: <see cref="KernelModel"/>'s coordinates, and the nodes.</summary>
internal sealed record ModelPoint(double[] Values, NodeGrid Grid, IRowOffsets? Offsets = null, NodeAnchor? Anchor = null);

/// <summary>A part of each row's η that belongs to the point and not to the data, such as the effects of crossed levels.</summary>
internal interface IRowOffsets
{
    /// <summary>The length of the table that it needs in work memory.</summary>
    long TableLength(in BatchLayout layout);

    /// <summary>Writes its table, and adds the offsets to the row plane <paramref name="eta"/>.</summary>
    void AddTo(Workspace device, in BatchLayout layout, long table, long eta);
}
