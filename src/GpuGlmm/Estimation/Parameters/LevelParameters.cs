using GpuGlmm.Design;
using GpuGlmm.Numerics;
using GpuGlmm.Quadrature;

namespace GpuGlmm.Estimation;

/// <summary>The distribution of one level's effects, b = C θ, and the parameters that describe it.</summary>
/// <param name="shape">The level's columns.</param>
internal abstract class LevelParameters(LevelShape shape)
{
    public LevelShape Shape => shape;

    /// <summary>The length of θ.</summary>
    public abstract int Dimensions { get; }

    /// <summary>The entries of C that the level's first parameters are, as (effect, dimension of θ).</summary>
    public abstract IReadOnlyList<(int Row, int Column)> Entries { get; }

    public virtual int Count => Entries.Count;

    /// <summary>Whether the effects are normal, and so are integrated by a rule with a number of points.</summary>
    public abstract bool IsNormal { get; }

    /// <summary>The number of latent classes, which are then the nodes; zero for normal effects.</summary>
    public virtual int Classes => 0;

    /// <summary>
    /// The entries that are those of a triangular factor of the covariance: all for normal effects, and none for classes.
    /// </summary>
    public IReadOnlyList<(int Row, int Column)> CovarianceEntries => IsNormal ? Entries : [];

    /// <summary>Which of the level's parameters lie on that factor's diagonal, where zero is the boundary of the covariance.</summary>
    public IEnumerable<int> Diagonal => Enumerable.Range(0, CovarianceEntries.Count).Where(e => Entries[e].Row == Entries[e].Column);

    /// <summary>The distribution of b, on the internal scale.</summary>
    public abstract EffectMixture Distribution(double[] x);

    /// <summary>A unit's posterior class probabilities from its posterior mean of θ; or their sum over units, from that sum.</summary>
    public virtual double[] Membership(ReadOnlySpan<double> x, ReadOnlySpan<double> mean) => [];

    /// <summary>Starting values for effects with about this standard deviation.</summary>
    public abstract double[] Start(double sd);

    public abstract LevelRule Rule(ReadOnlySpan<double> x, int points, bool adapted);

    /// <summary>Whether effects of this size can be trusted to a family with a link.</summary>
    public virtual bool IsInRange(ReadOnlySpan<double> x) => true;

    /// <summary>The covariance of b, on the internal scale.</summary>
    public abstract double[][] Covariance(ReadOnlySpan<double> x);

    /// <summary>Fills the gradient of any parameters that follow the entries.</summary>
    /// <param name="x">The parameters.</param>
    /// <param name="means">The sum over units of the posterior mean abscissas.</param>
    /// <param name="slopes">The gradient in C, by effect and dimension of θ.</param>
    /// <param name="gradient">The level's gradient.</param>
    public virtual void ChainRule(ReadOnlySpan<double> x, ReadOnlySpan<double> means, Func<int, int, double> slopes, Span<double> gradient)
    {
    }

    /// <summary>The part of an EM step that re-estimates the distribution of θ.</summary>
    /// <param name="x">The parameters at the E step.</param>
    /// <param name="gradient">The gradient there.</param>
    /// <param name="units">The level's total mass of units.</param>
    /// <param name="next">The parameters after the IRLS step, to be changed.</param>
    public virtual void Expand(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double units, Span<double> next)
    {
    }

    /// <summary>C.</summary>
    public double[][] Factor(ReadOnlySpan<double> x)
    {
        double[][] factor = Dense.Matrix(shape.Columns.Length, Dimensions, static (_, _) => 0);
        for (int e = 0; e < Entries.Count; e++)
            factor[Entries[e].Row][Entries[e].Column] = x[e];
        return factor;
    }
}
