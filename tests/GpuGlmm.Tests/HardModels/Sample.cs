using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.Support;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.HardModels;

/// <summary>The random part of a model: (1 | g), (1 + x | g) or (1 | s/g).</summary>
internal enum Effects
{
    Intercept,
    Slope,
    Nested,
}

/// <summary>Seeded rows of y ~ x + (1 | g), with trials n.</summary>
internal sealed record Sample(Family Family, double[] Y, double[] X, int[] G, double[] N)
{
    /// <summary>How many consecutive groups g make one outer unit s.</summary>
    public const int Siblings = 3;

    /// <summary>For each row, the level weight of its group g.</summary>
    public double[]? GroupWeights { get; init; }

    public Table Table => With();

    public static Sample Draw(Family family, int groups, Func<int, Random, int> size, double intercept, double sd, int seed = 1,
        int trials = 1, double dispersion = 3)
    {
        var random = new Random(seed);
        List<double> y = [], x = [];
        List<int> g = [];
        double[] auxiliary = family.Model.Response == ResponseKind.Ordered ? [-1, 0.5] : [dispersion];
        for (int group = 0; group < groups; group++)
        {
            double effect = Normal.Sample(random, intercept, sd);
            for (int rows = size(group, random); rows > 0; rows--)
            {
                x.Add(Normal.Sample(random, 0, 1));
                y.Add(family.Model.Draw(random, effect + 0.5 * x[^1], auxiliary, trials));
                g.Add(group);
            }
        }

        return new Sample(family, [.. y], [.. x], [.. g], [.. y.Select(_ => (double)trials)]);
    }

    public Table With(params (string, Array)[] columns) => Table.FromColumns([("y", Y), ("x", X), ("g", G), ("n", N), .. columns]);

    public T[] Column<T>(Func<int, T> value) => [.. Enumerable.Range(0, Y.Length).Select(value)];

    /// <summary>The log-likelihood of the model, or of the one with a slope or a second level, by <see cref="BruteForce"/>.</summary>
    /// <param name="parameters">In the order of <see cref="Judgement.Estimates"/>.</param>
    /// <param name="effects">The random part.</param>
    public double Exact(double[] parameters, Effects effects = Effects.Intercept)
    {
        int count = effects switch { Effects.Intercept => 1, Effects.Nested => 2, _ => 3 };
        double[] beta = Family.Name == "ordinal" ? [0, parameters[count]] : parameters[count..(count + 2)];
        var exact = BruteForce.Of(Family.Name, Family.Model.Link, parameters[(count + (Family.Name == "ordinal" ? 1 : 2))..]);
        ExactRow[] rows =
            Column(i => new ExactRow(Y[i], beta[0] + beta[1] * X[i], G[i], X[i], N[i], G[i] / Siblings, GroupWeights?[i] ?? 1));
        return effects switch
        {
            Effects.Intercept => exact.Intercepts(rows, parameters[0]),
            Effects.Nested => exact.Nested(rows, parameters[0], parameters[1]),
            _ => exact.Slopes(rows, parameters[0], parameters[1], Math.Clamp(parameters[2], -1, 1)),
        };
    }

    public double Exact(GlmmFit fit, Effects effects = Effects.Intercept) => Exact(Judgement.Values(fit), effects);

    public GlmmFit Fit(Effects effects = Effects.Intercept, FitOptions? options = null) => Glmm.Fit(
        (Family.Name == "binomial" ? "cbind(y, n - y)" : "y") + " ~ x + "
            + effects switch { Effects.Intercept => "(1 | g)", Effects.Nested => "(1 | s/g)", _ => "(1 + x | g)" },
        With(("s", Column(i => G[i] / Siblings)), ("w", GroupWeights ?? N)), Family,
        GroupWeights is null ? options
            : (options ?? new FitOptions()) with { LevelWeights = new Dictionary<string, string> { ["g"] = "w" } });

    public Sample WithoutFirstRow() => new(Family, Y[1..], X[1..], G[1..], N[1..]);
}
