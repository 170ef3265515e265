using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// The free parameters ψ on the internal scale, and their map to the kernels' coordinates:
/// <code>
/// ψ = β | the family's own | each level's, from the innermost outwards
/// </code>
/// </summary>
internal sealed class ParameterMap
{
    /// <summary>Effects with an SD above this, on the scale of a link, put nearly every unit at an extreme.</summary>
    public const double VastSd = 30;

    /// <summary>The largest SD on that scale that the finest rule can integrate over, and so the largest that a search follows.</summary>
    public const double LargestSd = 200;

    private readonly int[] starts;

    /// <param name="spec">The design.</param>
    /// <param name="family">The family.</param>
    /// <param name="levels">The levels' distributions; if null, all are normal.</param>
    public ParameterMap(DesignSpec spec, FamilyModel family, LevelParameters[]? levels = null)
    {
        (Shape, Family) = (spec.Shape, family);
        Auxiliary = AuxiliaryParameters.For(family, spec);
        Levels = levels ?? Array.ConvertAll(Shape.Levels, LevelParameters (level) => new NormalLevel(level));
        starts = new int[Levels.Length + 1];
        starts[0] = Fixed + Auxiliary.Count;
        for (int l = 0; l < Levels.Length; l++)
            starts[l + 1] = starts[l] + Levels[l].Count;
    }

    public ModelShape Shape { get; }

    public FamilyModel Family { get; }

    public AuxiliaryParameters Auxiliary { get; }

    public LevelParameters[] Levels { get; }

    /// <summary>The length of β.</summary>
    public int Fixed => Shape.Fixed.Length;

    public int Count => starts[^1];

    public Range AuxiliaryRange => Fixed..starts[0];

    /// <summary>The part of <see cref="AuxiliaryRange"/> for the dispersion or the thresholds.</summary>
    public Range DispersionRange => Fixed..(starts[0] - Auxiliary.ZeroCount);

    /// <summary>The rest of it, for the zeros.</summary>
    public Range ZeroRange => (starts[0] - Auxiliary.ZeroCount)..starts[0];

    /// <summary>Whether ℓ is concave in η. It is not with structural zeros, nor for a truncated negative binomial.</summary>
    public bool IsConcave => Family.IsConcave
        && (Shape.Zeros == ZeroKind.None || (Shape.Zeros == ZeroKind.Hurdle && (Family.IsContinuous || Family.Dispersion is null)));

    public Range LevelRange(int level) => starts[level]..starts[level + 1];

    /// <summary>The positions in ψ of a level's <see cref="LevelParameters.Diagonal"/>.</summary>
    public IEnumerable<int> Diagonal(int level) => Levels[level].Diagonal.Select(e => starts[level] + e);

    /// <summary>The nested levels alone are the kernels' concern. Crossed effects reach them as offsets.</summary>
    public KernelModel KernelModel(bool hasOffset, bool unitWeights, double etaScale = 1) => new(
        Shape.WithoutCrossed(), Array.ConvertAll(Levels[..Shape.Nested], level => level.Dimensions), hasOffset, Auxiliary.Predictors,
        intercepts => Family.Kernels(Shape.Zeros, intercepts, unitWeights))
    {
        IsLinear = Family.IsLinear,
        IsConcave = IsConcave,
        LogPredictors =
            [.. Shape.Dispersion is null ? [] : new[] { 1 }, .. Shape.Zero is null ? [] : new[] { Auxiliary.Predictors.Length }],
        EtaScale = etaScale,
    };

    /// <summary>The size of a large effect on η, before anything has been estimated.</summary>
    public double EffectScale(DataFacts facts) => Family.EffectScale(Math.Sqrt(facts.Variance), facts.WithoutZeros(Shape.Zeros).Mean);

    /// <summary>The response's mean in the intercept, no other effects, and a moderate variance at each level.</summary>
    public double[] Start(DataFacts facts)
    {
        double[] x = new double[Count];
        double[] auxiliary = Auxiliary.Start(Family, facts);
        auxiliary.CopyTo(x, Fixed);
        if (Family.Response != ResponseKind.Ordered)
        {
            double eta = Family.LinkOf(facts.WithoutZeros(Shape.Zeros).Mean);
            if (double.IsNaN(eta) && facts.Mean < 0)
                throw new GlmmException($"The {Family.Link} link needs a mean above zero, but the response's mean is negative.");
            foreach (int c in DesignColumn.Constant(Shape.Fixed))
                x[c] = eta - facts.Offset;
        }

        double sd = Family.IsLinear ? Math.Sqrt(facts.Variance / 2)
            : (Family.EtaHasUnits || Family.Link == "log" ? 0.5 : 1) * EffectScale(facts);
        for (int l = 0; l < Levels.Length; l++)
            Levels[l].Start(sd).CopyTo(x, starts[l]);
        return x;
    }

    /// <summary>
    /// Whether a normal level's effects on the scale of a link have passed a size, as they do when no unit has two outcomes.
    /// </summary>
    public bool IsRunaway(double[] x, int level, double size) =>
        !Family.EtaHasUnits && Levels[level].IsNormal && Array.Exists(x[LevelRange(level)], entry => Math.Abs(entry) > size);

    public bool IsRunaway(double[] x, double size) => Enumerable.Range(0, Levels.Length).Any(l => IsRunaway(x, l, size));

    public bool IsInRange(double[] x)
    {
        for (int l = 0; l < Levels.Length && !Family.EtaHasUnits; l++)
        {
            if (!Levels[l].IsInRange(x.AsSpan(LevelRange(l))))
                return false;
        }

        return true;
    }

    /// <summary>The kernels' coordinate of each parameter that is one: β and the entries of the levels' factors. Others have -1.</summary>
    public int[] Coordinates(KernelModel model)
    {
        int[] coordinates = new int[Count];
        for (int i = 0; i < Count; i++)
            coordinates[i] = i < Fixed ? i : -1;
        for (int l = 0; l < Shape.Nested; l++)
        {
            for (int e = 0; e < Levels[l].Entries.Count; e++)
            {
                (int row, int column) = Levels[l].Entries[e];
                coordinates[starts[l] + e] = model.Lambda(Levels[l].Shape.Columns[row], model.FirstDimension(l) + column);
            }
        }

        return coordinates;
    }

    public double[] KernelValues(KernelModel model, double[] x)
    {
        double[] values = new double[model.Length];
        int[] coordinates = Coordinates(model);
        for (int i = 0; i < Count; i++)
        {
            if (coordinates[i] >= 0)
                values[coordinates[i]] = x[i];
        }

        Auxiliary.WriteCoefficients(x.AsSpan(AuxiliaryRange), values.AsSpan(Fixed));
        return values;
    }

    /// <summary>Turns a gradient in the kernels' coordinates into one in ψ. It is linear in that gradient.</summary>
    public double[] ChainRule(KernelModel model, double[] x, double[] inKernels)
    {
        double[] gradient = Array.ConvertAll(Coordinates(model), coordinate => coordinate >= 0 ? inKernels[coordinate] : 0);
        Auxiliary.ChainRule(x.AsSpan(AuxiliaryRange), inKernels.AsSpan(Fixed), gradient.AsSpan(AuxiliaryRange));
        for (int l = 0; l < Shape.Nested; l++)
        {
            ReadOnlySpan<double> means = inKernels.AsSpan(model.MeansStart + model.FirstDimension(l), Levels[l].Dimensions);
            double Slope(int effect, int dimension) =>
                inKernels[model.Lambda(Levels[l].Shape.Columns[effect], model.FirstDimension(l) + dimension)];
            Levels[l].ChainRule(x.AsSpan(LevelRange(l)), means, Slope, gradient.AsSpan(LevelRange(l)));
        }

        return gradient;
    }
}
