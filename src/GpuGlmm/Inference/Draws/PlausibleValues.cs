using GpuGlmm.Design;
using GpuGlmm.Inference;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm;

/// <summary>
/// Draws of all units' effects from their joint posterior, given the estimates. They are departures from each level's mean.
/// </summary>
public sealed class PlausibleValues
{
    /// <summary>Each step leaves at most about 0.8 of a start's error in any moment, and the start has the first two right.</summary>
    private const int Steps = 30;

    /// <summary>All draws are kept until they are written, and this many take 2 GB.</summary>
    private const long MostValues = 1 << 28;

    private readonly GlmmFit fit;
    private readonly double[][][] draws;

    private PlausibleValues(GlmmFit fit, double[][][] draws, FitWarning[] warnings) =>
        (this.fit, this.draws, Warnings) = (fit, draws, warnings);

    /// <summary>What to know before using them.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; }

    /// <summary>All draws of one effect. Levels, units and terms are numbered as in <see cref="GlmmFit.Effects"/>.</summary>
    public IReadOnlyList<double> Of(int level, int unit, int term = 0) => Array.ConvertAll(draws, draw => Value(draw, level, unit, term));

    /// <summary>
    /// Writes a table like that of <see cref="GlmmFit.WriteEffects"/>, with the columns <c>draw_1</c>, <c>draw_2</c> and so on.
    /// </summary>
    /// <exception cref="GlmmException">The file cannot be written.</exception>
    public void Write(string path) => TableWriter.Write(path, EffectsTable.Batches(fit, (level, term, units) =>
    [
        .. draws.Select((draw, r) => new NumericColumn(
            FormattableString.Invariant($"draw_{r + 1}"), Array.ConvertAll(units, unit => Value(draw, level, unit, term)))),
    ]));

    internal static PlausibleValues Draw(GlmmFit fit, Table? data, int count, int seed, CancellationToken cancellation)
    {
        if (fit.Random.Count == 0)
            throw new GlmmException("The model has no random effects, so there are none to draw.");
        UnitPosteriors[] posteriors = fit.RequirePosteriors();
        DrawOptions.CheckCount(count, (int)Math.Clamp(MostValues / posteriors.Sum(level => (long)level.Means.Length), 1, DrawOptions.Most));
        Func<int, double[][]> draw;
        if (data is null)
        {
            var sampler = new PosteriorSampler(fit.Model, posteriors);
            draw = r => sampler.Draw(seed, r);
        }
        else
        {
            ModelDesign design = fit.OwnRows(data, "the model", cancellation);
            if (posteriors.Where((level, l) =>
                !level.Labels.Zip(design.UnitLabels(l)).All(both => both.First.SequenceEqual(both.Second))).Any())
                throw new GlmmException("These are not the data that the model was fitted to: they differ in their units.");
            var chain = new PosteriorChain(fit, design.Rows, posteriors);
            draw = r => chain.Draw(seed, r, Steps, posteriors.Length, cancellation);
        }

        double[][][] draws = new double[count][][];
        Workers.For(count, 0, r =>
        {
            cancellation.ThrowIfCancellationRequested();
            draws[r] = draw(r);
        });
        bool exact = data is not null || PosteriorSampler.IsExact(fit);
        return new PlausibleValues(fit, draws, [.. fit.Doubts(), .. exact ? Array.Empty<FitWarning>() : [new FitWarning("approximate",
            "Without the data, the draws have each posterior's mean and variance but not its whole shape, such as a small unit's skew. "
            + "Give the data for draws from the exact posteriors.")]]);
    }

    private double Value(double[][] draw, int level, int unit, int term)
    {
        double[] map = fit.Model.Spec.Levels[level].Map[term];
        return Dense.Dot(map, draw[level].AsSpan(unit * map.Length, map.Length));
    }
}
