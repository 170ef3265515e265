using GpuGlmm.Design;
using GpuGlmm.Tables;
using static System.FormattableString;

namespace GpuGlmm.Estimation.Priors;

/// <summary>Checks a user's prior against the model, and finds the effects that it names.</summary>
internal static class PriorPlan
{
    /// <summary>The default rate, for standardised columns and response. With none, a few groups may give no mode.</summary>
    private const double StandardRate = 1e-4;

    public static CovariancePrior Resolve(WishartPrior prior, DesignSpec spec, ParameterMap parameters, DataFacts facts)
    {
        if (prior.Rate is not (null or (>= 0 and < double.PositiveInfinity)))
            throw new GlmmException(Invariant($"The prior's rate must be zero or more, not {prior.Rate}."));
        var levels = new LevelPrior?[spec.Levels.Length];
        for (int l = 0; l < levels.Length; l++)
        {
            if (parameters.Levels[l] is NormalLevel level)
                levels[l] = new LevelPrior(level, spec.Levels[l], Powers(prior, level.Shape.Blocks, spec.Levels[l].Group), prior.Rate ?? 0);
        }

        if (Array.TrueForAll(levels, level => level is null))
            throw new GlmmException("The Wishart prior is for the covariance of normal random effects, and this model has none.");
        foreach (SdPrior sd in prior.Sds)
            Add(sd, spec, levels);
        foreach (CorrelationPrior correlation in prior.Correlations)
            Add(correlation, spec, levels);
        double variance = Math.Pow(parameters.EffectScale(facts), 2);
        return new CovariancePrior(parameters, levels, prior.Rate is null ? StandardRate : 0, variance);
    }

    private static double[] Powers(WishartPrior prior, int[] blocks, string group) => Array.ConvertAll(blocks, block =>
    {
        int d = blocks.AsSpan().Count(block);
        double power = prior.DegreesOfFreedom - d - 1 ?? 1;
        return power is >= 0 and < double.PositiveInfinity ? power : throw new GlmmException(
            Invariant($"The prior's degrees of freedom must be at least {d + 1} for the effects of {group}, not {prior.DegreesOfFreedom}. ")
            + "With fewer, its density is infinite on the boundary.");
    });

    private static void Add(SdPrior sd, DesignSpec spec, LevelPrior?[] levels)
    {
        (int l, LevelPrior level) = Level(sd.Group, spec, levels);
        int effect = Effect(sd.Term, spec.Levels[l]);
        string name = $"the SD of {spec.Levels[l].Terms[effect]} in {spec.Levels[l].Group}";
        if (sd.Value is not (> 0 and < double.PositiveInfinity))
            throw new GlmmException(Invariant($"The plausible value for {name} must be positive, not {sd.Value}."));
        if (level.Sds.Exists(known => known.Effect == effect))
            throw new GlmmException($"There are two priors for {name}.");
        level.Sds.Add((effect, sd.Value));
    }

    private static void Add(CorrelationPrior correlation, DesignSpec spec, LevelPrior?[] levels)
    {
        (int l, LevelPrior level) = Level(correlation.Group, spec, levels);
        int first = Effect(correlation.First, spec.Levels[l]), second = Effect(correlation.Second, spec.Levels[l]);
        (first, second) = (Math.Min(first, second), Math.Max(first, second));
        string name = $"the correlation of {spec.Levels[l].Terms[first]} and {spec.Levels[l].Terms[second]} in {spec.Levels[l].Group}";
        if (first == second || spec.Shape.Levels[l].Blocks[first] != spec.Shape.Levels[l].Blocks[second])
            throw new GlmmException($"The formula does not estimate {name}, so it can have no prior.");
        if (correlation.Value is not (>= -1 and <= 1))
            throw new GlmmException(Invariant($"The plausible value for {name} must be from -1 to 1, not {correlation.Value}."));
        if (correlation.Sd is not (> 0 and < double.PositiveInfinity))
            throw new GlmmException(Invariant($"The SD of the prior for {name} must be positive, not {correlation.Sd}."));
        if (level.Correlations.Exists(known => known.First == first && known.Second == second))
            throw new GlmmException($"There are two priors for {name}.");
        level.Correlations.Add((first, second, correlation.Value, correlation.Sd));
    }

    private static (int Index, LevelPrior Prior) Level(string group, DesignSpec spec, LevelPrior?[] levels)
    {
        int l = spec.ResolveLevel(group);
        return (l, levels[l] ?? throw new GlmmException($"{spec.Levels[l].Group} has latent classes, so its effects can have no prior."));
    }

    /// <summary>As in a formula, 1 stands for the intercept.</summary>
    private static int Effect(string term, LevelSpec level) =>
        Array.IndexOf(level.Terms, term == "1" ? MatrixLayout.Intercept : term) is >= 0 and int effect ? effect : throw new GlmmException(
            $"{SafeText.Quote(term)} is not a random effect of {level.Group}, whose effects are {string.Join(", ", level.Terms)}.");
}
