using System.CommandLine;
using GpuGlmm.Cli;
using GpuGlmm.Numerics;
using GpuGlmm.Reports;
using GpuGlmm.Simulation;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Benchmarks;

/// <summary>
/// <c>prior-study</c>: the simulation of Chung et al. Five groups of 30 have y = b0 + b1 x + e, where b0 and b1 have SD 0.5 and a given
/// correlation, e is standard normal, and x is standard normal less its group's mean.
/// </summary>
internal sealed class PriorStudyCommand : Command
{
    private const int Groups = 5, Size = 30;
    private const double Sd = 0.5;

    private static readonly double[] Correlations = [0, 0.225, 0.45, 0.675, 0.9];
    private static readonly FitOptions Plain = new() { Threads = 1, Device = "cpu" };
    private static readonly (string Name, FitOptions Options)[] Methods =
        [("ML", Plain), ("REML", Plain with { Reml = true }), ("prior", Plain with { Prior = new WishartPrior() })];

    public PriorStudyCommand() : base("prior-study", "Rerun Chung et al.'s study of the Wishart prior beside ML and REML.")
    {
        Option<string> replicates = this.Value("--replicates", "N", "Samples at each correlation. Default: 1000.");
        SetAction(parsed =>
        {
            int count = parsed.Whole(replicates) ?? 1000;
            Console.WriteLine(count > 0 ? Study(count).ToMarkdown() : throw new GlmmException($"{replicates.Name} must be above zero."));
        });
    }

    private static TextTable Study(int count)
    {
        var table = new TextTable(2, "Correlation", "Method", "Boundary", "Bias of SDs", "RMSE of SDs", "Bias of corr", "RMSE of corr",
            "Coverage, z", "Coverage, t", "Most logLik lost", "Not converged");
        foreach (double correlation in Correlations)
        {
            Table[] samples = [.. Enumerable.Range(0, count).Select(replicate => Sample(correlation, replicate))];
            GlmmFit[]? best = null;
            foreach ((string name, FitOptions options) in Methods)
            {
                GlmmFit[] fits = [.. samples.AsParallel().AsOrdered()
                    .Select(data => Glmm.Fit("y ~ x + (x | g)", data, Family.Gaussian(), options))];
                best ??= fits;
                string Share(Func<GlmmFit, bool> holds) => $"{100.0 * fits.Count(holds) / count:F1}%";
                table.Add([
                    $"{correlation}",
                    name,
                    Share(fit => fit.Warnings.Any(warning => warning.Code == "boundary")),
                    .. Errors(fits.SelectMany(fit => fit.Random[0].Sds), Sd),
                    .. Errors(fits.Select(fit => fit.Random[0].Correlations[0]), correlation),
                    Coverage(fits, Normal.InvCDF(0, 1, 0.975)),
                    Coverage(fits, StudentT.InvCDF(0, 1, Groups - 1, 0.975)),
                    options.Prior is null ? "" : $"{best.Zip(fits, (ml, fit) => ml.LogLikelihood - fit.LogLikelihood).Max():F2}",
                    $"{fits.Count(fit => !fit.Converged)}"]);
            }
        }

        return table;
    }

    private static Table Sample(double correlation, int replicate)
    {
        var random = new RandomStream(replicate, $"correlation {correlation}");
        double[] y = new double[Groups * Size], x = new double[y.Length], group = new double[y.Length];
        for (int g = 0; g < Groups; g++)
        {
            double intercept = Sd * random.NextNormal();
            double slope = correlation * intercept + Sd * Math.Sqrt(1 - correlation * correlation) * random.NextNormal();
            double[] draws = [.. Enumerable.Range(0, Size).Select(_ => random.NextNormal())];
            double mean = draws.Average();
            for (int i = g * Size, k = 0; k < Size; i++, k++)
                (group[i], x[i], y[i]) = (g, draws[k] - mean, intercept + slope * (draws[k] - mean) + random.NextNormal());
        }

        return Table.FromColumns(("y", y), ("x", x), ("g", group));
    }

    /// <summary>Bias and root mean squared error, over the estimates that exist.</summary>
    private static string[] Errors(IEnumerable<Coefficient> estimates, double truth)
    {
        double?[] errors = [.. estimates.Select(c => c.Estimate - truth)];
        return [$"{errors.Average():F3}", $"{Math.Sqrt(errors.Average(error => error * error) ?? double.NaN):F3}"];
    }

    /// <summary>Both fixed effects are zero.</summary>
    private static string Coverage(GlmmFit[] fits, double quantile) =>
        $"{fits.SelectMany(fit => fit.Fixed).Average(c => Math.Abs(c.Estimate!.Value) <= quantile * c.StandardError ? 100.0 : 0):F1}%";
}
