using System.CommandLine;
using GpuGlmm.Cli;
using GpuGlmm.Numerics;
using GpuGlmm.Reports;
using GpuGlmm.Simulation;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;

namespace GpuGlmm.Benchmarks;

/// <summary>
/// <c>eiv-study</c>: Edwards's simulation. Y = 0.7 x1 + 0.7 x2 + e and X = x + u, where x, e and u are independent standard normal.
/// </summary>
internal sealed class EivStudyCommand : Command
{
    private const double Beta = 0.7, Alpha = 4;

    private static readonly int[] Sizes = [50, 100, 200, 500, 1000];
    private static readonly EivOptions Variances = new() { ErrorVariances = new Dictionary<string, double> { ["x1"] = 1, ["x2"] = 1 } };

    public EivStudyCommand() : base("eiv-study", "Rerun Edwards's study of errors in variables, with the coverage of the intervals.")
    {
        Option<string> replicates = this.Value("--replicates", "N", "Samples of each size. Default: 4000.");
        SetAction(parsed =>
        {
            int count = parsed.Whole(replicates) ?? 4000;
            if (count < 1)
                throw new GlmmException($"{replicates.Name} must be above zero.");
            Console.WriteLine(Estimators(count).ToMarkdown());
            Console.WriteLine(PapersFuller(count).ToMarkdown());
            Console.WriteLine(Designs(count).ToMarkdown());
        });
    }

    private static TextTable Estimators(int count)
    {
        var table = new TextTable(
            2, "n", "Estimator", "Median coefficient", "Mean distance", "Median distance", "Coverage", "No estimate", "Warned");
        foreach (int n in Sizes)
        {
            foreach (double? alpha in (double?[])[null, Alpha])
            {
                EivFit[] fits =
                    [.. Samples(n, count).Select(sample => Fit(sample, Variances with { FullerAlpha = alpha })).OfType<EivFit>()];
                double[][] estimates = Array.ConvertAll(fits, fit => fit.Corrected.Select(c => c.Estimate!.Value).ToArray());
                table.Add($"{n}", alpha is null ? "moments" : "Fuller", $"{estimates.SelectMany(b => b).Median():F3}",
                    $"{estimates.Select(Distance).Mean():F3}", $"{estimates.Select(Distance).Median():F3}", Coverage(fits),
                    Share(1 - (double)fits.Length / count), Share((double)fits.Count(fit => fit.Warnings.Count > 0) / count));
            }
        }

        return table;
    }

    /// <summary>The paper's form, [M - (λ - α/n) Σ]⁻¹ M_XY with the whole error covariance I known, under two readings of λ.</summary>
    private static TextTable PapersFuller(int count)
    {
        var table = new TextTable(
            1, "n", "Smallest root: mean coefficient", "Mean distance", "1 / largest root: mean coefficient", "Mean distance");
        foreach (int n in Sizes)
        {
            Matrix<double>[] moments = [.. Samples(n, count).Select(sample => Matrix<double>.Build.DenseOfColumnArrays(sample.Observed))
                .Select(z => z.TransposeThisAndMultiply(z) / n)];
            string[] Cells(Func<Vector<double>, double> root)
            {
                double[][] estimates = Array.ConvertAll(moments, m =>
                {
                    double multiple = root(m.Evd(Symmetricity.Symmetric).EigenValues.Real()) - Alpha / n;
                    return (m.SubMatrix(1, 2, 1, 2) - multiple * Matrix<double>.Build.DenseIdentity(2)).Solve(m.Column(0, 1, 2)).ToArray();
                });
                return [$"{estimates.SelectMany(b => b).Mean():F3}", $"{estimates.Select(Distance).Mean():F3}"];
            }

            table.Add([$"{n}", .. Cells(roots => roots.Minimum()), .. Cells(roots => 1 / roots.Maximum())]);
        }

        return table;
    }

    private static TextTable Designs(int count)
    {
        var table = new TextTable(
            2, "True x", "Given", "Mean SE / SD of estimates", "Coverage", "Coverage of model variance", "Coverage of naive");
        foreach (bool functional in (bool[])[false, true])
        {
            foreach (bool reliabilities in (bool[])[false, true])
            {
                // Fixed true values have their own variance, and so their own reliability.
                double Reliability(double[] x) => functional ? 1 - 1 / (x.PopulationVariance() + 1) : 0.5;
                EivOptions Options(Sample sample) => !reliabilities ? Variances : new EivOptions
                {
                    Reliabilities = new Dictionary<string, double>
                    {
                        ["x1"] = Reliability(sample.True[0]),
                        ["x2"] = Reliability(sample.True[1]),
                    },
                };
                EivFit[] fits = [.. Samples(Sizes[^1], count, functional).Select(sample => Fit(sample, Options(sample))).OfType<EivFit>()];
                Coefficient[] first = Array.ConvertAll(fits, fit => fit.Corrected[0]);
                table.Add(functional ? "fixed" : "random", reliabilities ? "reliabilities" : "error variances",
                    $"{first.Select(c => c.StandardError).Mean() / first.Select(c => c.Estimate).StandardDeviation():F3}", Coverage(fits),
                    Coverage(fits.Select(fit => fit.ModelVariance), 1), Coverage(fits.SelectMany(fit => fit.Naive), Beta));
            }
        }

        return table;
    }

    private static IEnumerable<Sample> Samples(int n, int count, bool fixedTruth = false) => Enumerable.Range(0, count).Select(replicate =>
    {
        double[] Normals(string name, int seed)
        {
            var random = new RandomStream(seed, $"{name} {n}");
            return MathNet.Numerics.Generate.Map(new double[n], _ => random.NextNormal());
        }

        double[][] x = [Normals("x1", fixedTruth ? 0 : replicate), Normals("x2", fixedTruth ? 0 : replicate)];
        double[] Noisy(string name, Func<int, double> value) => [.. Normals(name, replicate).Select((error, i) => value(i) + error)];
        return new Sample(x, [Noisy("e", i => Beta * (x[0][i] + x[1][i])), Noisy("u1", i => x[0][i]), Noisy("u2", i => x[1][i])]);
    });

    /// <summary>Null where the corrected moment matrix is not positive definite.</summary>
    private static EivFit? Fit(Sample sample, EivOptions options)
    {
        Table table = Table.FromColumns(("y", sample.Observed[0]), ("x1", sample.Observed[1]), ("x2", sample.Observed[2]));
        try
        {
            return ErrorsInVariables.Fit("y ~ 0 + x1 + x2", table, options);
        }
        catch (GlmmException error) when (error.Message.Contains("positive definite", StringComparison.Ordinal))
        {
            return null;
        }
    }

    private static double Distance(double[] estimates) => double.Hypot(estimates[0] - Beta, estimates[1] - Beta);

    private static string Coverage(EivFit[] fits) => Coverage(fits.SelectMany(fit => fit.Corrected), Beta);

    private static string Coverage(IEnumerable<Coefficient> estimates, double truth) =>
        Share(estimates.Select(c => c.Lower <= truth && truth <= c.Upper ? 1.0 : 0).Mean());

    private static string Share(double share) => $"{100 * share:F1}%";

    /// <summary>The true x1 and x2, and the observed Y, X1 and X2.</summary>
    private sealed record Sample(double[][] True, double[][] Observed);
}
