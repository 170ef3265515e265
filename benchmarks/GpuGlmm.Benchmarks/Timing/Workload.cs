using GpuGlmm.Tables;

namespace GpuGlmm.Benchmarks.Timing;

/// <summary>A model, the data simulated from it, and how much faster than a peer its fit should be.</summary>
/// <param name="Name">Its name on the command line.</param>
/// <param name="Family">The response's family.</param>
/// <param name="Data">The sizes and true parameters.</param>
/// <param name="Points">Our quadrature points; null where they are chosen automatically, or none are needed.</param>
/// <param name="Peer">The peer that the target is measured against; null if there is none.</param>
/// <param name="Target">The least ratio of that peer's fit time to ours, if there is one.</param>
internal sealed record Workload(string Name, Family Family, SimulationOptions Data, int? Points, string? Peer, double? Target = null)
{
    public const string Lme4 = "lme4", GlmmTmb = "glmmTMB";

    public static Workload[] All { get; } =
    [
        new("flu", Family.Binomial(), Design([-3, 1], new(16, 29), Level("school", 20, 2), Level("class", 30, 1)), 7, GlmmTmb, 30)
        {
            TargetIsWarm = true, ProcessTarget = 2,
        },
        new("panel", Family.Binomial(), Design(Coefficients(-1, 3), new(2, 8), Level("person", 50_000, 2)), 15, GlmmTmb, 50),
        new("slopes", Family.Binomial(),
            Design(Coefficients(-1, 3), new(10, 30), Level("school", 500, 0.7, 0.4), Level("class", 20, 1, 0.5)), 5, GlmmTmb, 10)
        {
            Units = 1,
        },
        new("large", Family.Binomial(), Large(-1, 0.7, 1), 7, GlmmTmb, 200) { MegabytesTarget = 350, HasReadTarget = true, Units = 0.7 },
        new("counts", Family.Poisson(), Large(-0.5, 0.4, 0.5), 7, GlmmTmb, 300),
        new("linear", Family.Gaussian(), Large(0, 0.7, 1), null, Lme4, 100),
        new("probit", Family.Binomial(Link.Probit), Large(-0.6, 0.42, 0.6), null, GlmmTmb) { Units = 2 },
        new("cloglog", Family.Binomial(Link.Cloglog), Large(-1, 0.42, 0.6), null, GlmmTmb) { Units = 2 },
        new("ordinal", Family.Ordinal(),
            Large(0, 0.7, 1) with { Coefficients = Coefficients(0, 10)[1..], Thresholds = [-2, -0.7, 0.7, 2] }, null, null) { Units = 2 },
        new("negbin", Family.NegativeBinomial(), Large(0.5, 0.35, 0.5) with { Dispersion = 2 }, null, GlmmTmb) { Units = 1.5 },
        new("gamma", Family.Gamma(), Large(0, 0.35, 0.5) with { Dispersion = 3 }, null, GlmmTmb) { Units = 1 },
        new("beta", Family.Beta(), Large(0, 0.35, 0.5) with { Dispersion = 20 }, null, null),
        new("zeros", Family.Poisson(), Large(0.5, 0.35, 0.5) with { ZeroInflation = "~ 1", ZeroCoefficients = [-1] }, null, null)
        {
            Units = 3,
        },
        new("few", Family.Binomial(),
            Design(Coefficients(-1, 10), new(10, 30), Level("school", 5, 0.7), Level("class", 10_000, 1)), 7, GlmmTmb),
        new Workload("wide", Family.Gaussian(),
            Design(Coefficients(0, 3), new(10, 30), Level("school", 400, 0.7), Level("class", 25, 1)), null, Lme4) { Units = 3 }
            .WithFactor(1500),
        new("effects", Family.Binomial(),
            Design(Coefficients(-1, 4), new(10, 30), Level("person", 5000, 1, 0.5, 0.5, 0.5, 0.5)), null, GlmmTmb) { Units = 10 },
        new("items", Family.Binomial(),
            Design(Coefficients(-1, 3), 10, Level("person", 100_000, 1.5), Level("item", 500, 1) with { Crossed = true }), null, GlmmTmb)
        {
            Units = 10,
        },
        new("ratings", Family.Gaussian(),
            Design(Coefficients(0, 3), 167, Level("person", 6000, 0.4), Level("item", 3700, 0.6) with { Crossed = true }), null, Lme4)
        {
            Units = 10,
        },
        new("likes", Family.Binomial(),
            Design(Coefficients(0, 3), 167, Level("person", 6000, 0.8), Level("item", 3700, 1) with { Crossed = true }), null, null),
    ];

    /// <summary>The most time that the fit should take, in units of the first release's fit of <c>large</c>.</summary>
    public double? Units { get; init; }

    /// <summary>Whether the target is for a process that has fitted before.</summary>
    public bool TargetIsWarm { get; init; }

    /// <summary>The least ratio of the peer's fit time to our whole process.</summary>
    public double? ProcessTarget { get; init; }

    public double? MegabytesTarget { get; init; }

    /// <summary>Whether reading must take less time than the target allows the fit.</summary>
    public bool HasReadTarget { get; init; }

    public string Formula
    {
        get
        {
            int factorColumns = Data.Factors?.Values.Sum(levels => levels - 1) ?? 0;
            int intercepts = Data.Thresholds is null ? 1 : 0;
            string[] covariates = [.. Enumerable.Range(1, Data.Coefficients!.Count - intercepts - factorColumns).Select(i => $"x{i}")];
            string effects = string.Join(" + ", ["1", .. covariates.Take(Data.Levels[0].Sds!.Count - 1)]);
            string groups = string.Join('/', Data.Levels.Where(level => !level.Crossed).Select(level => level.Column));
            string crossed = string.Concat(Data.Levels.Where(level => level.Crossed).Select(level => $" + (1 | {level.Column})"));
            return $"y ~ {string.Join(" + ", covariates.Concat(Data.Factors?.Keys ?? []))} + ({effects} | {groups}){crossed}";
        }
    }

    public static Workload Named(string name) => Array.Find(All, workload => workload.Name == name) ?? throw new GlmmException(
        $"There is no workload {SafeText.Quote(name)}. They are: {string.Join(", ", All.Select(workload => workload.Name))}.");

    /// <summary>The same design with more or fewer outermost units.</summary>
    public Workload Scaled(double size)
    {
        SimulatedLevel outer = Data.Levels[0] with { Units = Math.Max(5, (long)Math.Round(size * Data.Levels[0].Units.Max)) };
        return this with { Data = Data with { Levels = [outer, .. Data.Levels.Skip(1)] } };
    }

    /// <summary>The same design with a factor that varies by row, whose contrasts run evenly from -0.5 to 0.5.</summary>
    public Workload WithFactor(int levels) => Data.Factors is not null ? this : this with
    {
        Data = Data with
        {
            Factors = new Dictionary<string, int> { ["f"] = levels },
            Coefficients = [.. Data.Coefficients!, .. Enumerable.Range(1, levels - 1).Select(level => (double)level / levels - 0.5)],
        },
    };

    public string PathIn(string folder) =>
        Path.Combine(folder, $"{Name}-{Data.Levels[0].Units.Max}{(Data.Factors is null ? "" : $"-factor{Data.Factors["f"]}")}.csv");

    /// <summary>Simulates the data afresh, so that a file is never stale, and returns its path.</summary>
    public string Write(string folder, string extension = ".csv")
    {
        string path = Path.ChangeExtension(PathIn(folder), extension);
        new Simulator(Formula, Family, Data).Write(path);
        return path;
    }

    private static SimulationOptions Large(double intercept, double school, double @class) =>
        Design(Coefficients(intercept, 10), new(10, 30), Level("school", 2000, school), Level("class", 25, @class));

    private static SimulationOptions Design(double[] coefficients, CountRange rows, params SimulatedLevel[] levels) =>
        new() { Coefficients = coefficients, Rows = rows, Levels = levels };

    private static SimulatedLevel Level(string column, int units, params double[] sds) => new(column, units) { Sds = sds };

    private static double[] Coefficients(double intercept, int covariates) =>
        [intercept, .. Enumerable.Range(0, covariates).Select(i => i % 2 == 0 ? 0.3 : -0.2)];
}
