using GpuGlmm.Numerics;

namespace GpuGlmm.Estimation;

/// <summary>Rough estimates of a model in which every level is normal, with the information about β.</summary>
internal sealed record NormalFit(double[] X, Cholesky FixedInformation);

/// <summary>
/// Starting values, drawn around a rough fit in which every level is normal. They depend on the data through that fit alone, so every
/// process that shares the data draws the same ones.
/// </summary>
/// <param name="parameters">The model with classes.</param>
/// <param name="normal">The model without.</param>
/// <param name="pilot">Its rough estimates.</param>
/// <param name="seed">The seed.</param>
internal sealed class ClassStarts(ParameterMap parameters, ParameterMap normal, NormalFit pilot, int seed)
{
    /// <summary>The least spread of the classes, relative to the rows' own: classes that start together never part.</summary>
    private const double LeastSpread = 0.2;

    /// <summary>The widest spread of the starting β, in standard errors.</summary>
    private const double WidestFixedSpread = 3;

    /// <summary>Added to a uniform draw, so that no class starts with less than a tenth of another's probability.</summary>
    private const double LeastWeight = 0.1;

    /// <summary>A class that is moved far out starts so small that it hardly disturbs the others.</summary>
    private const double OutlierProbability = 0.02;

    /// <summary>Classes that are evenly spaced out to ±1.8 have an SD near 1.</summary>
    private const double EvenSpread = 1.8;

    private readonly Random random = new(seed);
    private int drawn;

    /// <summary>
    /// In the first start the classes are evenly spaced and equally likely. In the others they are normal draws, half as widely to twice
    /// as widely spread as the normal fit's effects, with random probabilities. Classes can stand in for a covariate of the units, so the
    /// maxima differ in β as well, and β is drawn too, within a few of the normal fit's standard errors.
    /// </summary>
    public double[] Next()
    {
        double[] x = new double[parameters.Count];
        pilot.X.AsSpan(..normal.AuxiliaryRange.End).CopyTo(x);
        if (drawn > 0)
        {
            double[] errors = Draw(1, normal.Fixed, WidestFixedSpread * random.NextDouble())[0];
            Dense.Add(x[..normal.Fixed], pilot.FixedInformation.Backward(errors)).CopyTo(x, 0);
        }

        for (int l = 0; l < parameters.Levels.Length; l++)
        {
            if (parameters.Levels[l] is NormalLevel level)
                level.Start(1).Zip(pilot.X[normal.LevelRange(l)], OffBoundary).ToArray().CopyTo(x.AsSpan(parameters.LevelRange(l)));
        }

        foreach ((int l, ClassLevel level, Range range) in parameters.ClassLevels())
        {
            double[] even = level.Start(EvenSpread);
            double[][] standard =
                drawn == 0 ? level.Locations(even) : Draw(level.Classes, level.Effects, Math.Pow(2, 2 * random.NextDouble() - 1));
            double[] weights = [.. standard.Select(_ => drawn == 0 ? 1 : LeastWeight + random.NextDouble())];
            level.SetClasses(x, range, Dense.MultiplyTransposed(standard, Spread(l)), weights);
        }

        drawn++;
        return x;
    }

    /// <summary>Moves a class that is drawn at random, as <see cref="Relocate(double[], int, int)"/> does.</summary>
    public double[] Relocate(double[] x)
    {
        (int Level, int Class)[] all = [.. parameters.ClassLevels().Where(each => each.Level.Classes > 1)
            .SelectMany(each => Enumerable.Range(0, each.Level.Classes).Select(k => (each.Index, k)))];
        (int level, int moved) = all[random.Next(all.Length)];
        return Relocate(x, level, moved);
    }

    /// <summary>
    /// Puts a class to a new use. Its units join its nearest neighbour. Then it either splits another class in two, or starts small
    /// and far out, where a few outlying units may take to it.
    /// </summary>
    public double[] Relocate(double[] x, int l, int moved)
    {
        var level = (ClassLevel)parameters.Levels[l];
        Range range = parameters.LevelRange(l);
        double[][] locations = level.Locations(x.AsSpan(range));
        double[] weights = level.Probabilities(x.AsSpan(range)), step = Dense.Multiply(Spread(l), Draw(1, level.Effects, 1)[0]);
        int near = level.Nearest(x.AsSpan(range), moved), host = (moved + 1 + random.Next(level.Classes - 1)) % level.Classes;
        locations[near] = level.Joined(x.AsSpan(range), moved, near);
        weights[near] += weights[moved];
        if (random.Next(2) == 0)
        {
            weights[moved] = weights[host] /= 2;
            (locations[moved], locations[host]) = (Dense.Add(locations[host], step, 0.5), Dense.Add(locations[host], step, -0.5));
        }
        else
        {
            (weights[moved], locations[moved]) = (OutlierProbability, Dense.Add(locations[host], step, 2));
        }

        double[] relocated = [.. x];
        level.SetClasses(relocated, range, locations, weights);
        return relocated;
    }

    private double Floor =>
        LeastSpread * (normal is { Family.IsLinear: true, Shape.Dispersion: null }
            ? normal.Auxiliary.Values(pilot.X.AsSpan(normal.AuxiliaryRange))[0]
            : 1);

    private double OffBoundary(double usual, double fitted) => Math.Abs(fitted) < usual * Floor ? usual * Floor : fitted;

    private double[][] Spread(int level)
    {
        double[][] covariance = normal.Levels[level].Covariance(pilot.X.AsSpan(normal.LevelRange(level)));
        for (int j = 0; j < covariance.Length; j++)
            covariance[j][j] += Floor * Floor;
        return Cholesky.OfNearest(covariance).Lower;
    }

    private double[][] Draw(int rows, int columns, double sd) =>
        Dense.Matrix(rows, columns, (_, _) => MathNet.Numerics.Distributions.Normal.Sample(random, 0, sd));
}
