using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.HardModels;

namespace GpuGlmm.Benchmarks;

/// <summary>One seeded model of the error study.</summary>
/// <param name="Number">Its number, which is also its seed.</param>
/// <param name="Kind">What makes it hard.</param>
/// <param name="Rule">How it is integrated.</param>
/// <param name="Recipe">The recipe of its data.</param>
/// <param name="Fit">Fits it.</param>
/// <param name="Exact">Its exact log-likelihood, as a function of <see cref="Judgement.Estimates"/>.</param>
internal sealed record StudyModel(int Number, string Kind, string Rule, object Recipe, Func<GlmmFit> Fit, Func<double[], double> Exact)
{
    public const string Auto = "auto";

    private static readonly string[] Kinds =
    [
        "large SD", "tiny groups", "rare events", "slope, large SDs", "slope, skewed covariate", "slope, outlier", "two levels",
        "zeros, empty units", "zeros and dispersion", "zeros, large SD", "crossed", "crossed, zeros",
    ];

    private static readonly string[] Rules = [Auto, "Laplace", "stated points", Auto, "ordinary"];

    private static readonly Family[] Discrete =
    [
        Family.Binomial(), Family.Binomial(), Family.Binomial(Link.Probit), Family.Binomial(Link.Cloglog), Family.Poisson(),
        Family.NegativeBinomial(),
    ];

    private static readonly Family[] Families =
        [.. Discrete, Family.Gamma(), Family.Ordinal(), Family.Ordinal(Link.Probit), Family.Ordinal(Link.Cloglog)];

    /// <summary>Parameters from which to climb to any other maximum; null where the likelihood is too dear for that.</summary>
    public double[]? Truth { get; private init; }

    /// <summary>Whether the covariate sorts the responses, so that no maximum exists.</summary>
    public bool IsSorted { get; private init; }

    /// <summary>The model with this number; null if its events are so rare that none was drawn.</summary>
    public static StudyModel? Of(int number)
    {
        var random = new Random(-7919 * number);
        (string kind, string rule) = (Kinds[number % Kinds.Length], Rules[number % Rules.Length]);
        if (kind.Contains("zeros") || kind.Contains("crossed"))
        {
            // The second maxima and the crossed effects are matters for the defaults, and crossed effects have no ordinary rule.
            rule = rule == "Laplace" ? rule : Auto;
            CountModel recipe = Counts(kind, number, random);
            Counts counts = recipe.Draw();
            FitOptions chosen = Options(rule, random);
            return new StudyModel(number, kind, rule, recipe, () => counts.Fit(chosen), counts.Exact) { Truth = recipe.Truth };
        }

        HardModel model = Nested(kind, number, random);
        Sample sample = model.Draw();
        if (sample.Y.Max() == 0)
            return null;
        FitOptions options = Options(rule, random);
        return new StudyModel(number, kind, rule, model, () => sample.Fit(model.Effects, options), at => sample.Exact(at, model.Effects))
        {
            IsSorted = Sorts(sample),
        };
    }

    private static HardModel Nested(string kind, int seed, Random random)
    {
        T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];
        HardModel Model(Effects effects, int groups, int rows, double sd) => new(Pick(Families), effects, groups, rows, sd, seed);
        Family[] heavyTailed = Array.FindAll(Discrete, family => family.Link != Link.Probit);
        return kind switch
        {
            "large SD" => Model(Effects.Intercept, Pick(40, 100), Pick(4, 8), Pick(4, 8, 15)) with { Intercept = Pick(0, -3) },
            "tiny groups" => Model(Effects.Intercept, Pick(60, 200), Pick(2, 3), Pick(1, 2, 4)) with { Intercept = Pick(0, -2) },
            "rare events" => Model(Effects.Intercept, Pick(150, 300), Pick(3, 6), Pick(1, 2, 3)) with
            {
                Family = Pick(heavyTailed),
                Intercept = Pick(-5, -6),
            },
            "slope, large SDs" => Model(Effects.Slope, 20, 8, Pick(2, 4)) with { SecondSd = Pick(1, 2) },
            "slope, skewed covariate" => Model(Effects.Slope, 20, 8, 1) with { Skew = Pick(1, 1.5, 2), SecondSd = Pick(0.3, 0.6) },
            "slope, outlier" => Model(Effects.Slope, 20, 8, 1) with { Outlier = Pick(30, -99, 999, -9999) },
            _ => Model(Effects.Nested, Pick(24, 45), Pick(2, 4), Pick(1, 2, 4)) with { SecondSd = Pick(1, 3), Intercept = Pick(0, -2) },
        };
    }

    private static CountModel Counts(string kind, int seed, Random random)
    {
        T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];
        CountModel Inflated(int groups, int rows, double sd)
        {
            Family family = Pick(Family.Poisson(), Family.Poisson(), Family.NegativeBinomial(), Family.Binomial());
            return new CountModel(family, groups, rows, sd, seed)
            {
                Zeros = ZeroKind.Inflated,
                Zero = [Pick(-1.5, -0.8, 0)],
                Mean = [Pick(0.5, 1.5, 2.5), 0.4],
                Dispersion = [1.5],
                Trials = family.Name == "binomial" ? 10 : 1,
            };
        }

        return kind switch
        {
            "zeros, empty units" => Inflated(Pick(30, 60), Pick(5, 10), Pick(0.3, 0.6)) with { Empty = Pick(0.05, 0.1, 0.2) },
            "zeros, large SD" => Inflated(Pick(40, 80), Pick(4, 8), Pick(1.5, 2.5)),
            "zeros and dispersion" => new CountModel(Family.NegativeBinomial(), Pick(150, 300), 6, Pick(0.3, 0.7), seed)
            {
                Zeros = Pick(ZeroKind.Inflated, ZeroKind.Inflated, ZeroKind.Inflated, ZeroKind.Hurdle),
                Zero = [Pick(-1, -0.3), Pick(0.8, -0.8)],
                Mean = [Pick(0.3, 1), 0.5],
                Dispersion = [Pick(-0.5, 0.5), Pick(0.7, -0.7)],
            },
            "crossed" => new CountModel(Pick(Discrete), Pick(60, 150), Pick(2, 4), Pick(0.5, 1, 1.5), seed) with
            {
                ItemSd = Pick(0.5, 1, 2),
                Mean = [Pick(0, -1, -2), 0.5],
            },
            _ => Inflated(Pick(45, 90), 4, Pick(0.3, 0.6)) with { ItemSd = Pick(0.5, 1.5), Empty = Pick(0, 0.1) },
        };
    }

    private static FitOptions Options(string rule, Random random) => new()
    {
        Points = rule switch
        {
            Auto => null,
            "Laplace" => 1,
            "ordinary" => random.GetItems([5, 10, 20], 1)[0],
            _ => random.GetItems([2, 3, 5, 7, 11, 15, 25], 1)[0],
        },
        Quadrature = rule == "ordinary" ? QuadratureKind.Ordinary : QuadratureKind.Adaptive,
        Threads = 1,
        Device = "cpu",
        Details = FitDetails.None,
    };

    /// <summary>With one covariate, the data are separated if it sorts the responses; counts, if the only event is at one end.</summary>
    private static bool Sorts(Sample sample)
    {
        double[] y = [.. sample.Y.Zip(sample.X).OrderBy(row => row.Second).Select(row => row.First)];
        return (y.SequenceEqual(y.Order()) || y.SequenceEqual(y.OrderDescending()))
            && (sample.Family.Link != Link.Log || y.Count(count => count > 0) <= 1);
    }
}
