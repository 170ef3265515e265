using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.Support;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.HardModels;

/// <summary>
/// A recipe for small seeded counts with random intercepts, whose exact likelihood a <see cref="Lattice"/> gives. They may have a model for
/// zeros, a formula for the dispersion, and items that are crossed with the groups. The benchmarks' study of the error uses it too.
/// </summary>
/// <param name="Family">Poisson, negative binomial or binomial.</param>
/// <param name="Groups">How many groups g there are.</param>
/// <param name="Rows">The rows of each.</param>
/// <param name="Sd">The SD of their intercepts.</param>
/// <param name="Seed">The seed.</param>
internal sealed record CountModel(Family Family, int Groups, int Rows, double Sd, int Seed)
{
    /// <summary>η is held below this when the counts are drawn, which keeps the lattice short.</summary>
    private const double LargestLog = 4.5;

    /// <summary>The groups that meet one pair of neighbouring items.</summary>
    private const int GroupsInLink = 3;

    /// <summary>The intercept, and the slope of x.</summary>
    public double[] Mean { get; init; } = [0, 0.5];

    /// <summary>The intercept of the log dispersion, and a slope if it has a formula.</summary>
    public double[] Dispersion { get; init; } = [0.5];

    /// <summary>The intercept of the log odds of a zero, and any slope.</summary>
    public double[] Zero { get; init; } = [];

    public ZeroKind Zeros { get; init; }

    public int Trials { get; init; } = 1;

    /// <summary>If positive, the SD of the items. Half of a group's rows then have one item, and the others the next.</summary>
    public double ItemSd { get; init; }

    /// <summary>The share of the groups, or of the items if there are any, whose responses are all set to zero.</summary>
    public double Empty { get; init; }

    /// <summary>The parameters that the data are drawn from, in the order of <see cref="Judgement.Estimates"/>.</summary>
    public double[] Truth =>
    [
        Sd, .. ItemSd > 0 ? [ItemSd] : Array.Empty<double>(), .. Mean,
        .. Family.Model.Dispersion is null ? [] : Dispersion is [double log] ? [Math.Exp(log)] : Dispersion, .. Zero,
    ];

    public Counts Draw()
    {
        var random = new Random(Seed);
        double[] Effects(int count, double sd) => [.. Enumerable.Range(0, count).Select(_ => Normal.Sample(random, 0, sd))];
        int[] g = [.. Enumerable.Range(0, Groups * Rows).Select(i => i / Rows)];
        int[] item = [.. g.Select((group, i) => group / GroupsInLink + 2 * (i % Rows) / Rows)];
        double[] x = Effects(g.Length, 1), ofGroups = Effects(Groups, Sd), ofItems = Effects(item[^1] + 1, ItemSd);
        int[] emptied = ItemSd > 0 ? item : g;
        bool[] empty = [.. Enumerable.Range(0, emptied[^1] + 1).Select(_ => random.NextDouble() < Empty)];
        double[] y = [.. x.Select((value, i) =>
        {
            double eta = Math.Min(Line(Mean, value) + ofGroups[g[i]] + ofItems[item[i]], LargestLog);
            var response = new RowDistribution(Family.Model, Math.Exp(Line(Dispersion, value)), Zeros, Probability(Zero, value));
            return empty[emptied[i]] ? 0 : response.Draw(random, eta, Trials);
        })];
        return new Counts(this, y, x, g, item);
    }

    public static double Line(double[] coefficients, double x) => coefficients[0] + (coefficients.Length > 1 ? coefficients[1] * x : 0);

    public static double Probability(double[] logOdds, double x) => logOdds.Length == 0 ? 0 : 1 / (1 + Math.Exp(-Line(logOdds, x)));

    public override string ToString() => FormattableString.Invariant(
        $"{Family}, {Zeros}, {Groups} groups of {Rows}, {Trials} trials, {Empty} empty, truth {string.Join(' ', Truth)}");
}

/// <summary>The rows that a <see cref="CountModel"/> has drawn.</summary>
internal sealed record Counts(CountModel Model, double[] Y, double[] X, int[] G, int[] Item)
{
    public GlmmFit Fit(FitOptions? options = null)
    {
        static string Formula(double[] coefficients) => coefficients.Length > 1 ? "~ x" : "~ 1";
        string response = Model.Trials > 1 ? $"cbind(y, {Model.Trials} - y)" : "y";
        return Glmm.Fit(
            $"{response} ~ x + (1 | g)" + (Model.ItemSd > 0 ? " + (1 | item)" : ""),
            Table.FromColumns(("y", Y), ("x", X), ("g", G), ("item", Item)),
            Model.Family,
            (options ?? new FitOptions()) with
            {
                ZeroInflation = Model.Zeros == ZeroKind.Inflated ? Formula(Model.Zero) : null,
                Hurdle = Model.Zeros == ZeroKind.Hurdle ? Formula(Model.Zero) : null,
                DispersionFormula = Model.Dispersion.Length > 1 ? "~ x" : null,
            });
    }

    /// <param name="parameters">In the order of <see cref="Judgement.Estimates"/>.</param>
    public double Exact(double[] parameters)
    {
        int sds = Model.ItemSd > 0 ? 2 : 1;
        double[] mean = parameters[sds..(sds + 2)], dispersion = parameters[(sds + 2)..^Model.Zero.Length];
        double[] zero = parameters[^Model.Zero.Length..];
        LatticeRow[] rows = [.. Y.Select((y, i) =>
        {
            double size = dispersion.Length > 1 ? Math.Exp(CountModel.Line(dispersion, X[i])) : Math.Abs(dispersion.FirstOrDefault());
            Func<double, double> density = BruteForce.Of(Model.Family.Name, Model.Family.Model.Link, size)
                .WithZeros(Model.Zeros, CountModel.Probability(zero, X[i]))
                .Density(new ExactRow(y, 0, 0, Trials: Model.Trials));
            double eta = CountModel.Line(mean, X[i]);
            double weight = Model.Family.Name == "binomial" ? Model.Trials / 2.0 : dispersion.Length > 0 ? Math.Min(y, size) : y;
            return new LatticeRow(effect => density(eta + effect), weight, G[i], Item[i]);
        })];
        return sds == 2 ? Lattice.Chain(rows, parameters[0], parameters[1]) : Lattice.Intercepts(rows, parameters[0]);
    }
}
