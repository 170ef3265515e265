using GpuGlmm.Estimation;
using GpuGlmm.Inference;

namespace GpuGlmm.Storage;

/// <summary>The saved form of <see cref="FittedModel"/>, which is what predictions need.</summary>
internal sealed record SavedModel(
    SavedDesign Spec, double[] Estimates, double[][] Covariance, SavedDistribution[] Levels, double[][][]? CovarianceSlopes,
    SavedMoments? Moments)
{
    public static SavedModel Of(FittedModel model) => new(
        SavedDesign.Of(model.Spec), model.Estimates, model.Covariance,
        model.Levels.Map(level =>
            new SavedDistribution(SavedMixture.Of(level.Effects), level.FirstParameter, level.Slopes.Map(SavedMixture.Of))),
        model.CovarianceSlopes, model.Moments is { } moments ? new SavedMoments(moments.Response, moments.Random) : null);

    public FittedModel Restore() => new(
        Spec.Restore(), Estimates, Covariance,
        Levels.Map(level => new FittedLevel(level.Effects.Restore(), level.FirstParameter, level.Slopes.Map(slope => slope.Restore()))))
    {
        CovarianceSlopes = CovarianceSlopes,
        Moments = Moments is null ? null : new RowMoments(Moments.Response, Moments.Random),
    };
}

internal sealed record SavedMoments(double Response, double[][] Random);

internal sealed record SavedDistribution(SavedMixture Effects, int FirstParameter, SavedMixture[] Slopes);

internal sealed record SavedMixture(double[] Weights, double[][] Means, double[][] Covariance)
{
    public static SavedMixture Of(EffectMixture mixture) => new(mixture.Weights, mixture.Means, mixture.Covariance);

    public EffectMixture Restore() => new(Weights, Means, Covariance);
}

/// <summary>The saved form of <see cref="UnitPosteriors"/>. It shares their arrays, which may be large.</summary>
internal sealed record SavedPosteriors(
    int Effects, int Path, string[][] Labels, int[]? Parents, double[] Means, double[] Covariances, double[]? Slopes, double[]? Membership,
    double[]? Shared, SavedPairs? Pairs)
{
    public static SavedPosteriors Of(UnitPosteriors units) => new(
        units.Effects, units.Path, units.Labels, units.Parents, units.Means, units.Covariances, units.Slopes, units.Membership,
        units.Shared, units.Pairs is null ? null : SavedPairs.Of(units.Pairs));

    public UnitPosteriors Restore() => new(Effects, Path, Labels, Parents, Means, Covariances, Slopes)
    {
        Membership = Membership,
        Shared = Shared,
        Pairs = Pairs?.Restore(Labels[0].Length),
    };
}

/// <summary>The members of every <see cref="PairCovariance"/> of a level, each with its unit.</summary>
internal sealed record SavedPairs(int[] Units, int[] Effects, int[] Crossed, double[] Excesses)
{
    public static SavedPairs Of(PairCovariance[][] pairs)
    {
        PairCovariance[] all = [.. pairs.SelectMany(own => own)];
        return new SavedPairs(
            [.. pairs.SelectMany((own, unit) => Enumerable.Repeat(unit, own.Length))], Array.ConvertAll(all, pair => pair.Effect),
            Array.ConvertAll(all, pair => pair.Crossed), Array.ConvertAll(all, pair => pair.Excess));
    }

    public PairCovariance[][] Restore(int units)
    {
        var byUnit = Enumerable.Range(0, Units.Length)
            .ToLookup(i => Units[i], i => new PairCovariance(Effects[i], Crossed[i], Excesses[i]));
        return [.. Enumerable.Range(0, units).Select(unit => byUnit[unit].ToArray())];
    }
}
