using System.CommandLine;
using GpuGlmm.Cli;
using GpuGlmm.Reports;
using GpuGlmm.Tests.HardModels;

namespace GpuGlmm.Benchmarks;

/// <summary><c>error-study</c>: the stated quadrature error of seeded hard models, against their true error by brute force.</summary>
internal sealed class ErrorStudyCommand : Command
{
    /// <summary>
    /// The stated error must be at least half the true one wherever that is above the first value, in this share of fits.
    /// </summary>
    private const double Notable = 0.002, RequiredShare = 0.99;

    private static readonly string[] Kinds =
        ["large SD", "tiny groups", "rare events", "slope, large SDs", "slope, skewed covariate", "slope, outlier", "two levels"];

    private static readonly string[] Rules = ["auto", "Laplace", "stated points", "auto", "ordinary"];

    private static readonly Family[] Discrete =
    [
        Family.Binomial(), Family.Binomial(), Family.Binomial(Link.Probit), Family.Binomial(Link.Cloglog), Family.Poisson(),
        Family.NegativeBinomial(),
    ];

    private static readonly Family[] Families =
        [.. Discrete, Family.Gamma(), Family.Ordinal(), Family.Ordinal(Link.Probit), Family.Ordinal(Link.Cloglog)];

    public ErrorStudyCommand() : base("error-study", "Compare quadrature.error with the true error, on seeded hard models.")
    {
        Option<string> models = this.Value("--models", "N", "How many models to fit. Default: 525.");
        Option<string> first = this.Value("--first", "N", "The number of the first model, which is also its seed. Default: 1.");
        SetAction(parsed =>
        {
            Outcome[] all = [.. Enumerable.Range(parsed.Whole(first) ?? 1, Math.Max(parsed.Whole(models) ?? 525, 1)).Select(Run)];
            var table = new TextTable(1,
                ["models", "fits", "separated", "true error above 0.002", "stated at least half", "false separation", "not converged",
                    "median s", "slowest s"]);
            foreach (var group in all.GroupBy(one => one.Kind).Concat(all.GroupBy(one => one.Rule)).Concat(all.GroupBy(_ => "all")))
            {
                string Count(Func<Outcome, bool> test) => $"{group.Count(test)}";
                double[] seconds = [.. group.Select(one => one.Seconds).Order()];
                table.Add(
                [
                    group.Key, $"{seconds.Length}", Count(one => one.Separated), Count(one => one.Judged),
                    Count(one => one.Judged && !one.Understated), Count(one => one.FalseSeparation), Count(one => one.Unconverged),
                    $"{seconds[seconds.Length / 2]:F2}", $"{seconds[^1]:F1}",
                ]);
            }

            Console.WriteLine(table.ToMarkdown());
            Console.WriteLine("The slowest fits:");
            foreach (Outcome one in all.OrderByDescending(one => one.Seconds).Take(5))
                Console.WriteLine($"- {one}");
            return all.Count(one => one.Understated) <= (1 - RequiredShare) * all.Count(one => one.Judged) ? 0 : 1;
        });
    }

    private static Outcome Run(int number)
    {
        var random = new Random(-7919 * number);
        T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];
        (string kind, string rule) = (Kinds[number % Kinds.Length], Rules[number % Rules.Length]);
        HardModel Model(Effects effects, int groups, int rows, double sd) => new(Pick(Families), effects, groups, rows, sd, number);
        HardModel model = kind switch
        {
            "large SD" => Model(Effects.Intercept, Pick(40, 100), Pick(4, 8), Pick(4, 8, 15)) with { Intercept = Pick(0, -3) },
            "tiny groups" => Model(Effects.Intercept, Pick(60, 200), Pick(2, 3), Pick(1, 2, 4)) with { Intercept = Pick(0, -2) },
            "rare events" => Model(Effects.Intercept, Pick(150, 300), Pick(3, 6), Pick(1, 2, 3))
                with
            { Family = Pick([.. Discrete.Where(family => family.Link != Link.Probit)]), Intercept = Pick(-5, -6) },
            "slope, large SDs" => Model(Effects.Slope, 20, 8, Pick(2, 4)) with { SecondSd = Pick(1, 2) },
            "slope, skewed covariate" => Model(Effects.Slope, 20, 8, 1) with { Skew = Pick(1, 1.5, 2), SecondSd = Pick(0.3, 0.6) },
            "slope, outlier" => Model(Effects.Slope, 20, 8, 1) with { Outlier = Pick(30, -99, 999, -9999) },
            _ => Model(Effects.Nested, Pick(24, 45), Pick(2, 4), Pick(1, 2, 4)) with { SecondSd = Pick(1, 3), Intercept = Pick(0, -2) },
        };
        var options = new FitOptions
        {
            Points = rule switch { "auto" => null, "Laplace" => 1, "ordinary" => Pick(5, 10, 20), _ => Pick(2, 3, 5, 7, 11, 15, 25) },
            Quadrature = rule == "ordinary" ? QuadratureKind.Ordinary : QuadratureKind.Adaptive,
            Threads = 1,
            Device = "cpu",
            Details = FitDetails.None,
        };

        Sample sample = model.Draw();
        TimeSpan start = Environment.CpuUsage.TotalTime;
        GlmmFit fit = sample.Fit(model.Effects, options);
        double seconds = (Environment.CpuUsage.TotalTime - start).TotalSeconds, exact = sample.Exact(fit, model.Effects);
        bool warned = fit.Warnings.Any(warning => warning.Code == "separation");
        bool separated = warned && (IsSeparated(sample) || RisesOutwards(sample, fit, model.Effects, exact));
        var outcome =
            new Outcome(number, kind, rule, model, fit, Math.Abs(fit.LogLikelihood - exact), separated, warned && !separated, seconds);
        if (outcome.Understated || outcome.FalseSeparation || outcome.Unconverged)
            Console.Error.WriteLine(outcome);
        return outcome;
    }

    /// <summary>With one covariate, the data are separated if it sorts the responses; counts, if the only event is at one end.</summary>
    private static bool IsSeparated(Sample sample)
    {
        double[] y = [.. sample.Y.Zip(sample.X).OrderBy(row => row.Second).Select(row => row.First)];
        return (y.SequenceEqual(y.Order()) || y.SequenceEqual(y.OrderDescending()))
            && (sample.Family.Link != Link.Log || y.Count(count => count > 0) <= 1);
    }

    /// <summary>
    /// Whether the true likelihood is as high with the whole linear predictor doubled, so that no maximum has been passed.
    /// </summary>
    private static bool RisesOutwards(Sample sample, GlmmFit fit, Effects effects, double exact)
    {
        double Doubled(Coefficient c) => (c == fit.Dispersion || fit.Random[0].Correlations.Contains(c) ? 1 : 2) * (c.Estimate ?? 0);
        return sample.Exact([.. Sample.Estimates(fit).Select(Doubled)], effects) > exact - Notable;
    }

    private sealed record Outcome(
        int Number, string Kind, string Rule, HardModel Model, GlmmFit Fit, double TrueError, bool Separated, bool FalseSeparation,
        double Seconds)
    {
        /// <summary>Separated data have no estimates at which to judge.</summary>
        public bool Judged => !Separated && !(TrueError <= Notable);

        public bool Understated => Judged && !(Fit.Quadrature.Error >= TrueError / 2);

        public bool Unconverged => !Separated && !Fit.Converged;

        public override string ToString() =>
            $"model {Number} ({Model}), {Rule} at {string.Join(" and ", Fit.Quadrature.Points)}: {Seconds:F1} s, {Fit.Trace.Count} steps, "
            + $"stated error {Fit.Quadrature.Error:G3}, true {TrueError:G3}, "
            + $"estimates {string.Join(' ', Sample.Estimates(Fit).Select(c => $"{c.Estimate:G3}"))}, "
            + $"warnings [{string.Join(", ", Fit.Warnings.Select(warning => warning.Code))}]";
    }
}
