using System.Collections.Concurrent;
using System.CommandLine;
using GpuGlmm.Cli;
using GpuGlmm.Reports;

namespace GpuGlmm.Benchmarks;

/// <summary>
/// <c>error-study</c>: the stated error, the maximum and the standard errors of seeded hard models, against exact likelihoods.
/// </summary>
internal sealed class ErrorStudyCommand : Command
{
    /// <summary>Each of the three checks must hold in this share of the fits that it applies to.</summary>
    private const double RequiredShare = 0.99;

    private const int UsualModels = 900;

    public ErrorStudyCommand() : base("error-study", "Check the stated error, the maximum and the standard errors of seeded hard models.")
    {
        Option<string> models = this.Value("--models", "N", $"How many models to fit. Default: {UsualModels}.");
        Option<string> first = this.Value("--first", "N", "The number of the first model, which is also its seed. Default: 1.");
        Option<string> kind = this.Value("--kind", "WORDS", "Of those, only the models whose kind and rule have these words.");
        SetAction(parsed =>
        {
            IEnumerable<StudyModel> chosen = Enumerable.Range(parsed.Whole(first) ?? 1, Math.Max(parsed.Whole(models) ?? UsualModels, 1))
                .Select(StudyModel.Of).OfType<StudyModel>()
                .Where(model => $"{model.Kind} {model.Rule}".Contains(parsed.GetValue(kind) ?? ""));
            StudyOutcome[] all =
                [.. Partitioner.Create(chosen, EnumerablePartitionerOptions.NoBuffering).AsParallel().AsOrdered().Select(Run)];
            Print(all);
            int judged = all.Count(one => one.Judgement is not null);
            bool holds = all.Count(one => one.StatesError) >= RequiredShare * all.Count(one => one.HasError)
                && all.Count(one => one.IsMaximum) >= RequiredShare * judged
                && all.Count(one => one.HasRightErrors) >= RequiredShare * judged;
            return holds ? 0 : 1;
        });
    }

    private static StudyOutcome Run(StudyModel model)
    {
        var outcome = StudyOutcome.Of(model);
        if (outcome.IsFaulty)
            Console.Error.WriteLine(outcome);
        return outcome;
    }

    private static void Print(StudyOutcome[] all)
    {
        var table = new TextTable(1,
        [
            "models", "fits", "separated", "error stated", "at the maximum", "standard errors right", "false separation", "not converged",
            "median s", "slowest s",
        ]);
        var groups = all.GroupBy(one => one.Model.Kind).Concat(all.GroupBy(one => one.Model.Rule)).Concat(all.GroupBy(_ => "all"));
        foreach (IGrouping<string, StudyOutcome> group in groups)
        {
            string Count(Func<StudyOutcome, bool> test) => $"{group.Count(test)}";
            string OfJudged(Func<StudyOutcome, bool> test) => $"{Count(test)} of {Count(one => one.Judgement is not null)}";
            double[] seconds = [.. group.Select(one => one.Seconds).Order()];
            table.Add(
            [
                group.Key, $"{seconds.Length}", Count(one => one.Separated),
                $"{Count(one => one.StatesError)} of {Count(one => one.HasError)}", OfJudged(one => one.IsMaximum),
                OfJudged(one => one.HasRightErrors), Count(one => one.FalseSeparation), Count(one => one.Unconverged),
                $"{seconds[seconds.Length / 2]:F2}", $"{seconds[^1]:F1}",
            ]);
        }

        Console.WriteLine(table.ToMarkdown());
        Console.WriteLine("The slowest fits:");
        foreach (StudyOutcome one in all.OrderByDescending(one => one.Seconds).Take(5))
            Console.WriteLine($"- {one}");
    }
}
