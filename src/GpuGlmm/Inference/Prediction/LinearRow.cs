using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// One row's linear predictor on the internal scale, with what its error is made of (Booth and Hobert):
/// <code>
/// η = x'β + offset + Σ_levels z'b      Var(error) = g' V g + Var(Σ z'b | y)      g = ∂η/∂ψ
/// </code>
/// b is a known unit's posterior mean, which moves with ψ, or else the level's mean. One object serves row after row.
/// </summary>
internal sealed class LinearRow(FittedModel model, UnitPosteriors[]? posteriors)
{
    private readonly double[][] z = Array.ConvertAll(model.Spec.Shape.Levels, level => new double[level.Columns.Length]);
    private readonly int nested = model.Spec.Shape.Nested;
    private readonly double[][] centres = Array.ConvertAll(model.Levels, level => level.Effects.Mean());
    private readonly double[][][] centreSlopes = Array.ConvertAll(model.Levels, level => Array.ConvertAll(level.Slopes, slope => Dense.Add(
        (level.Effects with { Weights = slope.Weights }).Mean(), (level.Effects with { Means = slope.Means }).Mean())));

    /// <summary>The row that was loaded.</summary>
    public (ModelRows Rows, int Row) Source { get; private set; }

    public double Eta { get; private set; }

    /// <summary>g.</summary>
    public double[] Gradient { get; } = new double[model.Estimates.Length];

    /// <summary>The variance of the effects that are in η, given the data and ψ.</summary>
    public double Spread { get; private set; }

    /// <summary>The row's columns of Z at a level.</summary>
    public double[] Z(int level) => z[level];

    /// <summary>Starts a row, with η = x'β + offset.</summary>
    public void Load(ModelRows rows, int row)
    {
        ModelShape shape = model.Spec.Shape;
        Source = (rows, row);
        Array.Clear(Gradient);
        for (int j = 0; j < shape.Fixed.Length; j++)
            Gradient[j] = rows.Value(shape.Fixed[j], row);
        (Eta, Spread) = (Dense.Dot(Gradient, model.Estimates) + (rows.Offset?[row] ?? 0), 0);
        for (int l = 0; l < z.Length; l++)
        {
            for (int j = 0; j < z[l].Length; j++)
                z[l][j] = rows.Value(shape.Random[shape.Levels[l].Columns[j]], row);
        }
    }

    /// <summary>Adds every level's mean, which is zero for normal effects.</summary>
    public void AddMeans()
    {
        for (int l = 0; l < z.Length; l++)
        {
            Eta += Dense.Dot(z[l], centres[l]);
            for (int i = 0; i < centreSlopes[l].Length; i++)
                Gradient[model.Levels[l].FirstParameter + i] += Dense.Dot(z[l], centreSlopes[l][i]);
        }
    }

    /// <summary>Adds the departures from those means of the row's unit at each level.</summary>
    public void AddUnits(ReadOnlySpan<int> units)
    {
        for (int l = 0; l < units.Length; l++)
        {
            if (units[l] == UnitFinder.New)
            {
                Spread += model.Levels[l].Effects.Variance(z[l], Dense.Dot(z[l], centres[l]));
                continue;
            }

            UnitPosteriors level = posteriors![l];
            Eta += Dense.Dot(z[l], level.Mean(units[l]));
            for (int j = 0; j < z[l].Length; j++)
            {
                Span<double> slope = level.Slope(units[l], j), covariance = level.Covariance(units[l], j);
                for (int i = 0; i < slope.Length; i++)
                    Gradient[i] += z[l][j] * slope[i];

                // A unit's covariances with its ancestors hold for as long as the row's are the ones that it was fitted under.
                for (int k = l, first = 0; k < units.Length; first += z[k++].Length)
                {
                    if (k > l && posteriors[k - 1].Parents?[units[k - 1]] != units[k])
                        break;
                    Spread += (k == l ? 1 : 2) * z[l][j] * Dense.Dot(z[k], covariance[first..]);
                }

                for (int k = Math.Max(l + 1, nested); k < units.Length; k++)
                {
                    for (int e = 0; e < z[k].Length && units[k] != UnitFinder.New; e++)
                        Spread += 2 * z[l][j] * z[k][e] * Dense.Dot(level.Loadings(units[l], j), posteriors[k].Loadings(units[k], e));
                }
            }

            foreach (PairCovariance pair in level.Pairs?[units[l]] ?? [])
                Spread += 2 * z[l][pair.Effect] * CrossedColumn(pair.Crossed, units) * pair.Excess;
        }

        Spread = Math.Max(Spread, 0);
    }

    /// <summary>The row's value in the column of Z for one of all the crossed effects, which is zero unless it has that unit.</summary>
    private double CrossedColumn(int position, ReadOnlySpan<int> units)
    {
        int level = nested;
        while (position >= posteriors![level].Means.Length)
            position -= posteriors[level++].Means.Length;
        (int unit, int effect) = Math.DivRem(position, z[level].Length);
        return units[level] == unit ? z[level][effect] : 0;
    }
}
