using System.CommandLine;
using GpuGlmm.Cli;
using GpuGlmm.Reports;
using MathNet.Numerics.Statistics;

namespace GpuGlmm.Benchmarks;

/// <summary>
/// <c>coverage</c>: bias and coverage on binary data with small groups, nested or crossed, for Laplace and for <c>auto</c>.
/// </summary>
internal sealed class CoverageCommand : Command
{
    private static readonly (string Name, int? Points)[] Rules = [("Laplace", 1), ("auto", null)];

    public CoverageCommand() : base("coverage", "Simulate the bias and 95% coverage of Laplace and of --points auto, with small clusters.")
    {
        Option<string> replicates = this.Value("--replicates", "N", "Samples for each of two designs. Default: 2000.");
        Option<string> layout = this.Value("--layout", "KIND", "nested (default) or crossed.");
        SetAction(parsed =>
        {
            int count = parsed.Whole(replicates) ?? 2000;
            if (count < 2)
                throw new GlmmException($"{replicates.Name} must be at least 2.");
            Scenario[] scenarios = parsed.GetValue(layout) switch
            {
                null or "nested" => [Families(motherSd: 1), Families(motherSd: 2)],
                "crossed" => [Answers(people: 400, items: 20, rows: 3, personSd: 2), Answers(people: 100, items: 80, rows: 5,
                    personSd: 1.2)],
                _ => throw new GlmmException($"{layout.Name} takes nested or crossed."),
            };
            foreach (Scenario scenario in scenarios)
                Study(scenario, count);
        });
    }

    private static void Study(Scenario scenario, int count)
    {
        var fits = new GlmmFit[count][];
        Parallel.For(0, count, new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount }, replicate =>
        {
            Table data = new Simulator(scenario.Formula, Family.Binomial(), scenario.Data with { Seed = replicate + 1 }).ToTable();
            fits[replicate] = Array.ConvertAll(Rules, rule =>
                Glmm.Fit(scenario.Formula, data, Family.Binomial(),
                    new FitOptions { Points = rule.Points, Threads = 1, Device = "cpu", Details = FitDetails.None }));
        });

        // A fit lists the nested levels from the innermost outwards, and then the crossed ones.
        double[] truth =
            [.. scenario.Data.Coefficients!,
                .. scenario.Data.Levels.Reverse().OrderBy(level => level.Crossed).Select(level => level.Sds![0])];
        var table = new TextTable(1, ["Parameter", "True", .. Rules.SelectMany(rule => new[] { $"{rule.Name}: bias (SE)", "coverage" })]);
        for (int i = 0; i < truth.Length; i++)
            table.Add(
                [scenario.Names[i], $"{truth[i]}", .. Rules.SelectMany((_, r) =>
                    Cells([.. fits.Select(pair => Estimates(pair[r])[i])], truth[i]))]);
        Console.WriteLine(table.ToMarkdown());
        foreach ((int r, (string name, _)) in Rules.Index())
        {
            int Warned(string code) => fits.Count(pair => pair[r].Warnings.Any(warning => warning.Code == code));
            Console.WriteLine(
                $"{name}: of {count} fits, {Warned("convergence")} did not converge, {Warned("boundary")} ended on the boundary "
                + $"and {Warned("quadrature")} warned of quadrature error.");
        }

        Console.WriteLine();
    }

    private static Coefficient[] Estimates(GlmmFit fit) => [.. fit.Fixed, .. fit.Random.Select(level => level.Sds[0])];

    /// <summary>A fit with no interval, as on the boundary, counts as a miss.</summary>
    private static string[] Cells(Coefficient[] found, double truth)
    {
        (double mean, double sd) = found.Select(c => c.Estimate!.Value).MeanStandardDeviation();
        double covered = (double)found.Count(c => c.Lower <= truth && truth <= c.Upper) / found.Length;
        return [$"{mean - truth:+0.000;-0.000} ({sd / Math.Sqrt(found.Length):F3})", $"{100 * covered:F1}%"];
    }

    private static Scenario Families(double motherSd) => new(
        "y ~ child + family + place + (1 | community/mother)",
        ["(Intercept)", "child", "family", "place", "SD of mothers", "SD of communities"],
        new SimulationOptions
        {
            Levels =
            [
                new SimulatedLevel("community", 200) { Sds = [1], Covariates = ["place"] },
                new SimulatedLevel("mother", new CountRange(2, 8)) { Sds = [motherSd], Covariates = ["family"] },
            ],
            Rows = new CountRange(1, 3),
            Coefficients = [-0.5, 1, 0.5, 0.5],
        });

    private static Scenario Answers(int people, int items, int rows, double personSd) => new(
        "y ~ x + (1 | person) + (1 | item)",
        ["(Intercept)", "x", "SD of people", "SD of items"],
        new SimulationOptions
        {
            Levels = [new SimulatedLevel("person", people) { Sds = [personSd] }, new SimulatedLevel("item",
                items) { Sds = [1], Crossed = true }],
            Rows = rows,
            Coefficients = [-1, 0.5],
        });

    private sealed record Scenario(string Formula, string[] Names, SimulationOptions Data);
}
