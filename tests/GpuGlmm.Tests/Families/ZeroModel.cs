using GpuGlmm.Devices;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Tests.Support;
using MathNet.Numerics.Distributions;

namespace GpuGlmm.Tests.Families;

/// <summary>
/// A model by a name such as "inflated poisson sqrt", "hurdle gamma" or "plain beta", with seeded data and its exact likelihood.
/// </summary>
internal sealed class ZeroModel(string name)
{
    public ZeroKind Zeros { get; } =
        name.Split(' ')[0] switch { "inflated" => ZeroKind.Inflated, "hurdle" => ZeroKind.Hurdle, _ => ZeroKind.None };

    public Family Family { get; } = Family.Parse(name.Split(' ')[1], name.Split(' ').ElementAtOrDefault(2));

    public string Response => Trials > 1 ? "cbind(y, n - y)" : "y";

    /// <summary>Each further formula that the model can have, with a covariate and an offset.</summary>
    public FitOptions Options => With("~ x + offset(o)", Family.Model.Dispersion is null ? null : "~ z + offset(o)");

    private int Trials => Family.Model.Response == ResponseKind.Binomial ? 12 : 1;

    public FitOptions With(string zero, string dispersion = null) => new()
    {
        ZeroInflation = Zeros == ZeroKind.Inflated ? zero : null,
        Hurdle = Zeros == ZeroKind.Hurdle ? zero : null,
        DispersionFormula = dispersion,
        Threads = 1,
    };

    /// <summary>Columns y, n, x, z, o and w, in groups b of up to <paramref name="rows"/> rows, three to a group a.</summary>
    public Table Nested(int groups = 9, int rows = 7, double sd = 0.5, double intercept = 0.5, double zero = 0.3, int seed = 1)
    {
        var random = new Random(seed);
        var drawn = new List<double[]>();
        var response = new RowDistribution(Family.Model, 3, Zeros, Zeros == ZeroKind.None ? 0 : zero);
        for (int b = 0; b < groups; b++)
        {
            double effect = Probe.Centre(Family.Model) + Normal.Sample(random, intercept, sd);
            for (int i = rows - b % 3; i > 0; i--)
            {
                double x = Normal.Sample(random, 0, 1);
                int n = Trials > 1 ? Trials - i % 4 : 1;
                double y = response.Draw(random, effect + 0.4 * x, n);
                drawn.Add([y, n, x, random.NextDouble(), 0.2 * random.NextDouble(), 1 + i % 2, b / 3, b]);
            }
        }

        string[] names = ["y", "n", "x", "z", "o", "w", "a", "b"];
        Rows = [.. drawn];
        return Table.FromColumns([.. names.Select((column, j) => (column, (Array)drawn.Select(row => row[j]).ToArray()))]);
    }

    /// <summary>The rows that were drawn last.</summary>
    public double[][] Rows { get; private set; }

    /// <summary>A response's log probability or density as a function of η, from the definitions.</summary>
    public Func<double, double> LogDensity(double y, double trials, double dispersion, double zero) =>
        BruteForce.Of(Family.Name, Family.Model.Link, dispersion).WithZeros(Zeros, zero, Family.Model.IsContinuous)
            .Density(new ExactRow(y, 0, 0, Trials: trials));

    /// <summary>
    /// The log-likelihood of y ~ x + (1 | b) at a fit's estimates. Its further formulas are ~ 1, or those of the options.
    /// </summary>
    public double Exact(GlmmFit fit)
    {
        static double Predict(IReadOnlyList<Coefficient> c, double covariate, double offset) =>
            c.Count == 0 ? 0 : c[0].Estimate.Value + (c.Count > 1 ? c[1].Estimate.Value * covariate + offset : 0);
        var exact = new BruteForce(one => Rows[(int)one.Z] is var row
            ? LogDensity(row[0], row[1], fit.Dispersion?.Estimate ?? Math.Exp(Predict(fit.LogDispersion, row[3], row[4])),
                1 / (1 + Math.Exp(-Predict(fit.Zero, row[2], row[4]))))
            : null)
        { LogConcave = false };
        return exact.Intercepts(
            Rows.Select((row, i) => new ExactRow(row[0], Predict(fit.Fixed, row[2], 0), (int)row[7], Z: i)),
            fit.Random[0].Sds[0].Estimate.Value);
    }
}
