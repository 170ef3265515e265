using System.Text.Json;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Devices;

/// <summary>ILGPU's real CUDA path, and the PTX that a card would get, on the stand-in driver.</summary>
public class CudaTests
{
    internal const string Nested = "y ~ x1 + (1 | school/class)";

    public static IEnumerable<object[]> Families =>
        FamilyRegistry.All.DistinctBy(family => family.Name).Select(family => new object[] { family.Name, family.Link });

    [SkippableTheory]
    [InlineData("STANDIN_INIT_ERROR=803", "do not match (CUDA error 803). Restart the machine")]
    [InlineData("STANDIN_INIT_ERROR=304", "does not start (CUDA error 304). See whether 'nvidia-smi' works")]
    [InlineData("STANDIN_CONTEXT_ERROR=46", "cuda:0 does not start: the card is busy")]
    [InlineData("STANDIN_COMPILE_ERROR=1", "Its log says: line 42; error: THE COMPILER'S REASON. A newer driver")]
    public void A_fault_of_the_driver_reaches_the_user_with_its_cause_and_a_remedy(string setting, string message)
    {
        ToolRun run = StandIn.Run(
            [setting], "fit", Repository.Data("abortion.csv"), "yes ~ (1 | district)", "--family", "poisson", "--device", "cuda");
        Assert.Equal((2, ""), (run.Exit, run.Out));
        Assert.Contains(message, run.Error);
    }

    [SkippableTheory]
    [Trait("Category", Agreement.Exhaustive)]
    [MemberData(nameof(Families))]
    public void A_whole_fit_of_each_family_agrees_with_the_cpu(string name, string link)
    {
        var family = Family.Parse(name, link);
        SimulationOptions design = Design(12, 5, new(3, 40), 1, 0.5);
        if (family.Model.Response == ResponseKind.Ordered)
            design = design with { Coefficients = [0.3], Thresholds = [-1, 0, 1] };
        bool trials = name == "betabinomial";
        using StandIn data = new StandIn(trials ? Nested.Replace("y ~", "cbind(y, n - y) ~") : Nested, family)
            .With(trials ? design with { Trials = new CountRange(4, 9) } : design);
        data.Agrees([], "cuda", "cuda:0", family.Model.IsLinear ? [] : ["--points", "3"]);
    }

    /// <summary>The layouts are those of the benchmarks of the same names.</summary>
    [SkippableTheory]
    [Trait("Category", Agreement.Exhaustive)]
    [InlineData("large", 2000, 25, 10, 7, 150)]
    [InlineData("few", 5, 10_000, 10, 7, 150)]
    [InlineData("slopes", 500, 20, 3, 5, 30)]
    [InlineData("panel", 50_000, 0, 3, 15, 30)]
    public void A_benchmark_keeps_within_its_counts(string name, int schools, int classes, int covariates, int points, int megabytes)
    {
        // The waits, the launches and the threads depend on the units and not on their rows, so few rows will do, and take less time.
        const double RowShare = 0.2;
        CountRange rows = classes > 0 ? new(3, 5) : new(2, 8);
        string effects = name == "slopes" ? "1 + x1" : "1", groups = classes > 0 ? "school/class" : "school";
        string formula = $"y ~ {string.Join(" + ", Enumerable.Range(1, covariates).Select(i => $"x{i}"))} + ({effects} | {groups})";
        using StandIn data = new StandIn(formula, Family.Binomial())
            .With(Design(schools, classes, rows, covariates, name == "slopes" ? [1, 0.5] : [1]));

        ToolRun run = data.Agrees([], "cuda", "cuda:0", "--points", $"{points}");
        Assert.InRange(StandIn.Count(run, "waits"), 1, 300);
        Assert.InRange(StandIn.Count(run, "launches"), 1, 5000);
        Assert.InRange(StandIn.Count(run, "copiedMB"), 1, megabytes * (name is "large" or "few" ? RowShare : 1));
        Assert.InRange(StandIn.Count(run, "fill"), 0.5, 1);
        Assert.InRange(StandIn.Count(run, "allocations"), 1, 30);
    }

    [SkippableFact]
    [Trait("Category", Agreement.Exhaustive)]
    public void Two_cards_give_the_same_bits_in_every_run_and_survive_the_death_of_one()
    {
        using StandIn data = new StandIn(Nested, Family.Binomial()).With(Design(60, 20, new(20, 50), 1, 0.7));
        string[] two = ["STANDIN_CARDS=2"], flags = ["--points", "2"];
        ToolRun first = data.Agrees(two, "cuda:0,cuda:1", "cuda:0,cuda:1", flags);
        Assert.Equal(StandIn.Figures(first), StandIn.Figures(data.Fit(two, ["--device", "cuda:0,cuda:1", .. flags])));
        Assert.Contains("cuda:0 failed", data.Agrees([.. two, "STANDIN_FAIL_AT_LAUNCH=900"], "cuda:0,cuda:1", "cuda:1", flags).Error);

        // The rows alone are 1.3 MB, and their work memory twice that.
        data.Agrees(["STANDIN_MEMORY=4000000"], "cuda", "cuda:0", flags);
    }

    [SkippableFact]
    [Trait("Category", Agreement.Exhaustive)]
    public void Mixed_precision_spares_the_double_units_and_latent_classes_use_the_card()
    {
        using StandIn data = new StandIn(Nested, Family.Binomial()).With(Design(20, 10, new(20, 30), 1, 1.5));
        double Operations(string precision) =>
            StandIn.Count(data.Agrees([], "cuda", "cuda:0", "--points", "9", "--precision", precision), "doubleOperations");
        Assert.InRange(Operations("mixed") / Operations("double"), 0.1, 1);
        ToolRun classes = data.Agrees([], "cuda", "cuda:0", "--points", "3", "--classes", "class=2", "--starts", "1");
        Assert.InRange(StandIn.Count(classes, "launches"), 500, double.MaxValue);
    }

    /// <summary>The 300 people alone would fill less than a hundredth of the card, even with their nodes as threads.</summary>
    [SkippableFact]
    [Trait("Category", Agreement.Exhaustive)]
    public void The_draws_of_crossed_effects_fill_the_card_and_margins_use_it_too()
    {
        string model = Path.GetTempFileName();
        SimulationOptions design = Design(300, 0, new(4, 4), 1);
        design = design with { Levels = [.. design.Levels, new("item", 12) { Sds = [1], Crossed = true }] };
        using StandIn data = new StandIn("y ~ x1 + (1 | school) + (1 | item)", Family.Binomial()).With(design);
        ToolRun run = data.Agrees([], "cuda", "cuda:0", "--points", "7", "--save", model);
        Assert.InRange(StandIn.Count(run, "fill"), 0.2, 1);

        ToolRun card = StandIn.Run([], "margins", model, data.DataFile, "--json", "--device", "cuda");
        static double Effect(ToolRun of) => JsonElement.Parse(of.Out).GetProperty("margins")[0].GetProperty("estimate").GetDouble();
        Assert.Equal(Effect(ToolRun.Of(["margins", model, data.DataFile, "--json"])), Effect(card), 1e-9);
        Assert.InRange(StandIn.Count(card, "launches"), 10, 5000);
        File.Delete(model);
    }

    internal static SimulationOptions Design(int schools, int classes, CountRange rows, int covariates, params double[] sds) => new()
    {
        Coefficients = [-0.5, .. Enumerable.Range(0, covariates).Select(i => i % 2 == 0 ? 0.3 : -0.2)],
        Rows = rows,
        Levels = classes > 0 ? [new("school", schools) { Sds = sds }, new("class", classes) { Sds = sds }] : [new("school",
            schools) { Sds = [2] }],
    };
}
