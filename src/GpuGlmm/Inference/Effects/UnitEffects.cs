using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Inference;
using GpuGlmm.Numerics;

namespace GpuGlmm;

/// <summary>
/// The posterior means and SDs of the effects of one level's units, given the estimates. Units are numbered from zero.
/// Under the Laplace approximation these are the modes and the SDs from the curvature there.
/// </summary>
public sealed class UnitEffects
{
    private readonly LevelSpec spec;
    private readonly UnitPosteriors posteriors;

    internal UnitEffects(LevelSpec spec, UnitPosteriors posteriors) => (this.spec, this.posteriors) = (spec, posteriors);

    /// <summary>The level's name, such as <c>school:class</c>.</summary>
    public string Group => spec.Group;

    /// <summary>The names of the effects.</summary>
    public IReadOnlyList<string> Terms => Array.AsReadOnly(spec.Terms);

    /// <summary>How many units there are.</summary>
    public int Count => posteriors.Count;

    /// <summary>How many latent classes the level has; zero if it is normal.</summary>
    public int Classes => (posteriors.Membership?.Length ?? 0) / Count;

    /// <summary>A unit's posterior probability of each of the level's <see cref="RandomLevel.Classes"/>.</summary>
    public IReadOnlyList<double> Membership(int unit) => posteriors.Membership.AsSpan(unit * Classes, Classes).ToArray();

    /// <summary>The position in <see cref="RandomLevel.Classes"/> of a unit's most probable class.</summary>
    /// <exception cref="GlmmException">The level has no classes.</exception>
    public int LikeliestClass(int unit) => Classes > 0
        ? Membership(unit).Index().MaxBy(one => one.Item).Index
        : throw new GlmmException($"{Group} has normal effects, not latent classes.");

    /// <summary>A unit's label in each of the columns that <see cref="Group"/> names.</summary>
    public IReadOnlyList<string> Labels(int unit) => Array.ConvertAll(posteriors.Labels, column => column[unit]);

    /// <summary>The posterior mean of one of a unit's effects, as a departure from the level's mean.</summary>
    public double Mean(int unit, int term = 0) => Dense.Dot(spec.Map[term], posteriors.Mean(unit));

    /// <summary>The posterior standard deviation of one of a unit's effects.</summary>
    public double Sd(int unit, int term = 0)
    {
        double[] map = spec.Map[term];
        double variance = 0;
        for (int j = 0; j < map.Length; j++)
            variance += map[j] * Dense.Dot(map, posteriors.Covariance(unit, j));
        return Math.Sqrt(Math.Max(variance, 0));
    }
}
