using GpuGlmm.Design;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>
/// Normal effects with covariance C C'. The parameters are the lower triangle of C within each block. They are unconstrained,
/// so a variance of zero or a correlation of 1 is an ordinary point of the search.
/// </summary>
internal sealed class NormalLevel : LevelParameters
{
    private readonly List<(int Row, int Column)> entries = [];

    public NormalLevel(LevelShape shape) : base(shape)
    {
        for (int column = 0; column < Dimensions; column++)
        {
            for (int row = column; row < Dimensions; row++)
            {
                if (shape.Blocks[row] == shape.Blocks[column])
                    entries.Add((row, column));
            }
        }
    }

    public override int Dimensions => Shape.Columns.Length;

    public override IReadOnlyList<(int Row, int Column)> Entries => entries;

    public override bool IsNormal => true;

    /// <summary>Whether classes lie inside this level. Its posterior then has a peak for each way of assigning them.</summary>
    public bool AroundClasses { get; init; }

    public override double[] Start(double sd)
    {
        double[] x = new double[Count];
        for (int e = 0; e < x.Length; e++)
            x[e] = entries[e].Row != entries[e].Column ? 0 : entries[e].Row == 0 ? sd : sd / 2;
        return x;
    }

    public override LevelRule Rule(ReadOnlySpan<double> x, int points, bool adapted) => LevelRule.Normal(Dimensions, points, adapted);

    public override EffectMixture Distribution(double[] x) => new([1], [new double[Dimensions]], Covariance(x));

    public override double[][] Covariance(ReadOnlySpan<double> x)
    {
        double[][] factor = Factor(x);
        return Dense.MultiplyTransposed(factor, factor);
    }

    /// <summary>
    /// Parameter expansion: θ gets a covariance Ψ of its own, which is then absorbed into C. The M step's Ψ, the mean of E[θ θ'], equals
    /// I + C' (∂ℓ/∂C) / units. Written that way it is the identity at the maximum of any rule, and includes any prior.
    /// </summary>
    public override void Expand(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double units, Span<double> next)
    {
        double[][] slopes = Dense.MultiplyTransposed(Dense.Transpose(Factor(x)), Dense.Transpose(Factor(gradient)));
        double[][] spread =
            Dense.Matrix(Dimensions, Dimensions, (i, j) => (i == j ? 1 : 0) + slopes[Math.Max(i, j)][Math.Min(i, j)] / units);
        if (Cholesky.Of(spread) is not { } root)
            return;
        double[][] factor = Dense.MultiplyTransposed(Factor(next), Dense.Transpose(root.Lower));
        for (int e = 0; e < entries.Count; e++)
            next[e] = factor[entries[e].Row][entries[e].Column];
    }
}
