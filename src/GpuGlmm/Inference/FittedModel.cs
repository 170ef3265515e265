using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>What predictions need of a fit, as plain data on the internal scale.</summary>
/// <param name="Spec">Turns a table into columns.</param>
/// <param name="Estimates">ψ, in the order of <see cref="ParameterMap"/>.</param>
/// <param name="Covariance">The covariance of ψ behind the reported standard errors.</param>
/// <param name="Levels">The distribution of each level's effects, from the innermost outwards.</param>
internal sealed record FittedModel(DesignSpec Spec, double[] Estimates, double[][] Covariance, FittedLevel[] Levels)
{
    public static FittedModel Of(DesignSpec spec, ParameterMap parameters, double[] x, double[][] covariance)
    {
        var levels = new FittedLevel[parameters.Levels.Length];
        for (int l = 0; l < levels.Length; l++)
        {
            LevelParameters level = parameters.Levels[l];
            int first = parameters.LevelRange(l).Start.Value;
            double[] own = x.AsSpan(first, level.Count).ToArray();
            var slopes = new EffectMixture[own.Length];
            for (int i = 0; i < slopes.Length; i++)
            {
                double step = UserScale.Step(own[i], covariance[first + i][first + i]);
                double[] move = Dense.Basis(own.Length, i, step);
                slopes[i] =
                    level.Distribution(Dense.Add(own, move)).Slope(level.Distribution(Dense.Add(own, move, -1)), 2 * step);
            }

            levels[l] = new FittedLevel(level.Distribution(own), first, slopes);
        }

        return new FittedModel(spec, x, covariance, levels);
    }

    /// <summary>The covariance of the fixed effects that are not aliased, on the user's scale.</summary>
    public double[][] FixedCovariance() => Dense.Sandwich(Spec.FixedMap, Covariance[..Spec.FixedMap.Length]);
}

/// <summary>One level's distribution, and how it moves with the level's parameters.</summary>
/// <param name="Effects">The distribution.</param>
/// <param name="FirstParameter">Where the level's parameters start in ψ.</param>
/// <param name="Slopes">The derivative of every number of the distribution, in each of those parameters.</param>
internal sealed record FittedLevel(EffectMixture Effects, int FirstParameter, EffectMixture[] Slopes);
