using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>What predictions need of a fit, as plain data on the internal scale.</summary>
/// <param name="Spec">Turns a table into columns.</param>
/// <param name="Estimates">ψ, in the order of <see cref="ParameterMap"/>.</param>
/// <param name="Covariance">The covariance of ψ behind the reported standard errors.</param>
/// <param name="Levels">The distribution of each level's effects, from the innermost outwards.</param>
internal sealed record FittedModel(DesignSpec Spec, double[] Estimates, double[][] Covariance, FittedLevel[] Levels)
{
    /// <summary>How the covariance of β moves with each later parameter, if <see cref="Satterthwaite"/> was asked for.</summary>
    public double[][][]? CovarianceSlopes { get; init; }

    /// <summary>Null in a model that the first release saved.</summary>
    public RowMoments? Moments { get; init; }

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

    /// <summary>The gradient in ψ of one of those effects.</summary>
    public double[] FixedGradient(int column) => [.. Spec.FixedMap[column], .. new double[Estimates.Length - Spec.FixedMap.Length]];

    /// <summary>The model at other parameters, for its values alone: its covariance and slopes are still those of the estimates.</summary>
    public FittedModel At(ParameterMap parameters, double[] x) => this with
    {
        Estimates = x,
        Levels = [.. Levels.Select((level, l) => level with { Effects = parameters.Levels[l].Distribution(x[parameters.LevelRange(l)]) })],
    };

    /// <summary>The dispersion, or the thresholds on the internal scale.</summary>
    public double[] Auxiliary(FamilyModel family)
    {
        var auxiliary = AuxiliaryParameters.For(family, Spec);
        return auxiliary.Values(Estimates.AsSpan(Spec.Shape.Fixed.Length, auxiliary.Count));
    }

    /// <summary>The gradient in ψ of each threshold; none unless the response is ordered.</summary>
    public double[][] ThresholdSlopes(FamilyModel family) =>
        family.Response == ResponseKind.Ordered ? Gradients(model => model.Auxiliary(family)) : [];

    /// <summary>The covariance of a level's effects, on the user's scale.</summary>
    public double[][] EffectCovariance(int level) => Dense.Sandwich(Spec.Levels[level].Map, Levels[level].Effects.TotalCovariance());

    /// <summary>The gradient in ψ of each of some figures that derive from the model.</summary>
    public double[][] Gradients(Func<FittedModel, double[]> figures) => UserScale.Jacobian(x => figures(Near(x)), Estimates, Covariance);

    /// <summary>The standard errors of such figures, by the delta method.</summary>
    public double[] StandardErrors(Func<FittedModel, double[]> figures) => Array.ConvertAll(Gradients(figures), StandardError);

    /// <summary>The standard error of a figure with this gradient in ψ.</summary>
    public double StandardError(double[] gradient)
    {
        double variance = 0;
        for (int i = 0; i < gradient.Length; i++)
            variance += gradient[i] == 0 ? 0 : gradient[i] * Dense.Dot(Covariance[i], gradient);
        return Math.Sqrt(Math.Max(variance, 0));
    }

    /// <summary>The model at parameters close to the estimates, to first order.</summary>
    private FittedModel Near(double[] x) => this with
    {
        Estimates = x,
        Levels = Array.ConvertAll(Levels, level =>
        {
            EffectMixture effects = level.Effects;
            for (int i = 0, at = level.FirstParameter; i < level.Slopes.Length; i++, at++)
                effects = x[at] == Estimates[at] ? effects : effects.Moved(level.Slopes[i], x[at] - Estimates[at]);
            return level with { Effects = effects };
        }),
    };
}

/// <summary>One level's distribution, and how it moves with the level's parameters.</summary>
/// <param name="Effects">The distribution.</param>
/// <param name="FirstParameter">Where the level's parameters start in ψ.</param>
/// <param name="Slopes">The derivative of every number of the distribution, in each of those parameters.</param>
internal sealed record FittedLevel(EffectMixture Effects, int FirstParameter, EffectMixture[] Slopes);
