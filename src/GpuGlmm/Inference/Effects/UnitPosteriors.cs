using GpuGlmm.Design;

namespace GpuGlmm.Inference;

/// <summary>The part of the posterior covariance of a unit's effect with a crossed effect that their shared variables leave out.</summary>
/// <param name="Effect">Which of the unit's effects.</param>
/// <param name="Crossed">The other one's position among the effects of all crossed levels, which follow each other unit by unit.</param>
/// <param name="Excess">That part.</param>
internal readonly record struct PairCovariance(int Effect, int Crossed, double Excess);

/// <summary>The posteriors of one level's effects b on the internal scale, unit after unit in flat arrays.</summary>
/// <param name="Effects">q, the length of b.</param>
/// <param name="Path">The length of b together with the effects of the unit's ancestors.</param>
/// <param name="Labels">For each of the level's columns, each unit's label.</param>
/// <param name="Parents">Each unit's parent; null at the outermost level.</param>
/// <param name="Means">q for each unit, less the level's mean.</param>
/// <param name="Covariances">q × Path for each unit: with its own effects first, then with its ancestors'.</param>
/// <param name="Slopes">q × the length of ψ for each unit: how its means move with the estimates. Null for a level with many units.</param>
internal sealed record UnitPosteriors(
    int Effects, int Path, string[][] Labels, int[]? Parents, double[] Means, double[] Covariances, double[]? Slopes)
{
    /// <summary>The probability of each latent class for each unit; null for a normal level.</summary>
    public double[]? Membership { get; init; }

    /// <summary>
    /// Where levels are crossed, for each unit and effect its covariances with a few independent standard variables, through which the
    /// posteriors of different levels' units are correlated.
    /// </summary>
    public double[]? Shared { get; init; }

    /// <summary>Where levels are crossed, for each unit its notable covariances with the effects of later levels.</summary>
    public PairCovariance[][]? Pairs { get; init; }

    public int Count => Labels[0].Length;

    public Span<double> Mean(int unit) => Means.AsSpan(unit * Effects, Effects);

    public Span<double> Covariance(int unit, int effect) => Covariances.AsSpan((unit * Effects + effect) * Path, Path);

    public Span<double> Slope(int unit, int effect)
    {
        int parameters = Slopes is null ? 0 : Slopes.Length / Means.Length;
        return Slopes.AsSpan((unit * Effects + effect) * parameters, parameters);
    }

    public Span<double> Loadings(int unit, int effect)
    {
        int count = Shared is null ? 0 : Shared.Length / Means.Length;
        return Shared.AsSpan((unit * Effects + effect) * count, count);
    }

    /// <summary>Joins the levels of several parts of the data, each of whole outermost clusters, in the order of the labels.</summary>
    /// <param name="parts">The parts.</param>
    /// <param name="nested">How many levels are nested. Every part has all the units of the others.</param>
    public static UnitPosteriors[] Merge(IReadOnlyList<UnitPosteriors[]> parts, int nested)
    {
        UnitPosteriors[] levels = [.. parts[0]];
        int[] outerPlaces = [];
        for (int l = nested - 1; l >= 0; l--)
        {
            UnitPosteriors first = parts[0][l];
            int[] places = Units.OfLabels(first.Labels.Select((_, c) => parts.SelectMany(part => part[l].Labels[c]))).OfRow;
            T[] Join<T>(Func<UnitPosteriors, T[]> values)
            {
                var joined = new T[parts.Sum(part => values(part[l]).Length)];
                int width = joined.Length / Math.Max(places.Length, 1), unit = 0;
                foreach (T[] own in parts.Select(part => values(part[l])))
                {
                    for (int at = 0; at < own.Length; at += width)
                        Array.Copy(own, at, joined, places[unit++] * width, width);
                }

                return joined;
            }

            int[]? parents = first.Parents is null ? null : new int[places.Length];
            for (int k = 0, unit = 0, before = 0; parents is not null && k < parts.Count; before += parts[k++][l + 1].Count)
            {
                foreach (int parent in parts[k][l].Parents!)
                    parents[places[unit++]] = outerPlaces[before + parent];
            }

            outerPlaces = places;
            levels[l] = first with
            {
                Labels = [.. first.Labels.Select((_, column) => Join(part => part.Labels[column]))],
                Parents = parents,
                Means = Join(part => part.Means),
                Covariances = Join(part => part.Covariances),
                Membership = first.Membership is null ? null : Join(part => part.Membership!),
                Shared = first.Shared is null ? null : Join(part => part.Shared!),
                Pairs = first.Pairs is null ? null : Join(part => part.Pairs!),
                Slopes = first.Slopes is null ? null : Join(part => part.Slopes!),
            };
        }

        return levels;
    }
}
