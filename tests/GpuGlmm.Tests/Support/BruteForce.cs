using GpuGlmm.Kernels.Families;
using MathNet.Numerics;

namespace GpuGlmm.Tests.Support;

/// <summary>One row, as <see cref="BruteForce"/> sees it.</summary>
/// <param name="Y">The response: a number of successes, a category counted from zero, or the value itself.</param>
/// <param name="Eta">The fixed part of the linear predictor.</param>
/// <param name="Unit">The innermost unit.</param>
/// <param name="Z">The covariate of the random slope.</param>
/// <param name="Trials">The binomial's trials.</param>
/// <param name="Parent">The outer unit.</param>
/// <param name="UnitWeight">The power to which the innermost unit's likelihood is raised.</param>
/// <param name="ParentWeight">The same for the outer unit.</param>
internal readonly record struct ExactRow(
    double Y, double Eta, int Unit, double Z = 0, double Trials = 1, int Parent = 0, double UnitWeight = 1, double ParentWeight = 1);

/// <summary>
/// Log-likelihoods by nested one-dimensional integration, for the tests and the benchmarks. It shares no code with the product, and has
/// no fixed nodes: every interval is halved until two rules agree on it. It is accurate to 1e-5 with SDs of 50 and covariates of 1e4.
/// </summary>
/// <remarks>
/// By default the density must be log-concave in η. Every integrand then is so too (Prékopa's theorem), so it has one peak and falls
/// steadily on either side, and nothing can hide between the nodes. For any other density set <see cref="LogConcave"/> to false.
/// </remarks>
/// <param name="Density">Gives a row's log density, with all its constants, as a function of η.</param>
internal sealed record BruteForce(Func<ExactRow, Func<double, double>> Density)
{
    /// <summary>The relative gap allowed between the two rules on an interval. The finer rule, which is used, is far closer.</summary>
    private const double Tolerance = 1e-7;

    /// <summary>An integral ends where its log integrand is this far below the peak.</summary>
    private const double Fall = 23;

    /// <summary>The log density of a response that is impossible.</summary>
    private const double Never = -1e100;

    private const int Intervals = 16;

    private static readonly double[] Nodes = Generate.Map(Generate.LinearRange(0, Intervals), k => Math.Cos(k * Math.PI / Intervals));
    private static readonly double[] Fine = ClenshawCurtis(Intervals), Coarse = ClenshawCurtis(Intervals / 2);

    /// <summary>
    /// If false, each effect is scanned over ±10 SDs instead. That takes ten times as long for each effect, and finds any number of
    /// peaks, provided that none is narrower than about a hundredth of an SD.
    /// </summary>
    public bool LogConcave { get; init; } = true;

    /// <summary>A family and link by the tool's names, with its dispersion or its thresholds.</summary>
    public static BruteForce Of(string family, string link, params double[] auxiliary) => new(row =>
    {
        (double y, double n, double a) = (row.Y, row.Trials, auxiliary.FirstOrDefault());
        double constant = family switch
        {
            "binomial" or "betabinomial" => LogGamma(n + 1) - LogGamma(y + 1) - LogGamma(n - y + 1),
            "poisson" => -LogGamma(y + 1),
            "negbin" => LogRisingRatio(a, y) - LogGamma(y + 1),
            "gamma" => a * Math.Log(a * y) - Math.Log(y) - LogGamma(a),
            "gaussian" => -Math.Log(a) - Constants.LogSqrt2Pi,
            _ => 0,
        };
        double logSize = Math.Log(a);
        (Func<double, double> below, Func<double, double> above) = Tails(link);
        return (family, link) switch
        {
            ("binomial", _) when below is not null => eta => constant + (y > 0 ? y * below(eta) : 0) + (y < n ? (n - y) * above(eta) : 0),
            ("poisson", "log") => eta => constant + y * eta - Exp(eta),
            ("negbin", "log") => eta => constant + y * eta - (a + y) * Softplus(eta - logSize),
            ("gamma", "log") => eta => constant - a * (eta + y * Exp(-eta)),
            ("gaussian", "identity") => eta => constant - (y - eta) * (y - eta) / (2 * a * a),
            ("binomial", "log") => eta => eta >= 0 ? (y == n ? 0 : Never) : constant + y * eta + (n - y) * Math.Log(OneMinusExp(eta)),
            ("poisson", _) => eta => eta <= 0 ? (y == 0 ? 0 : Never) : constant + y * Math.Log(Power(link, eta)) - Power(link, eta),
            ("gamma", _) => eta => eta <= 0 ? Never : constant - a * (Math.Log(Power(link, eta)) + y / Power(link, eta)),
            ("gaussian", "log") => eta => constant - Math.Pow(y - Exp(eta), 2) / (2 * a * a),
            ("beta", "logit") => eta => (a * Math.Exp(below(eta)), a * Math.Exp(above(eta))) is var (p, q) && p * q > 0
                ? (p - 1) * Math.Log(y) + (q - 1) * Math.Log(1 - y) - LogGamma(p) - LogGamma(q) + LogGamma(a)
                : Never,
            ("betabinomial", "logit") => eta => (a * Math.Exp(below(eta)), a * Math.Exp(above(eta))) is var (p, q) && p * q > 0
                ? constant + LogGamma(p + y) - LogGamma(p) + LogGamma(q + (n - y)) - LogGamma(q) - LogGamma(a + n) + LogGamma(a)
                : Never,
            ("ordinal", _) when y == 0 => eta => below(a - eta),
            ("ordinal", _) when y == auxiliary.Length => eta => above(auxiliary[^1] - eta),
            ("ordinal", _) => eta => (auxiliary[(int)y - 1] - eta, auxiliary[(int)y] - eta) is var (low, high) && low > 0
                ? LogDifference(above(low), above(high))
                : LogDifference(below(high), below(low)),
            _ => throw new NotSupportedException($"There is no independent density for {family} ({link})."),
        };
    });

    /// <summary>The same family with zero inflation or a hurdle, where a zero has this probability.</summary>
    public BruteForce WithZeros(ZeroKind zeros, double zero, bool continuous = false) => zeros == ZeroKind.None ? this : new(row =>
    {
        (Func<double, double> own, Func<double, double> atZero) = (Density(row), Density(row with { Y = 0 }));
        double rest = Math.Log(1 - zero);
        return (zeros, row.Y > 0) switch
        {
            (ZeroKind.Inflated, false) => eta => Math.Log(zero + (1 - zero) * Math.Exp(own(eta))),
            (ZeroKind.Hurdle, false) => _ => Math.Log(zero),
            (ZeroKind.Hurdle, true) when !continuous => eta => rest + own(eta) - Math.Log(Math.Max(OneMinusExp(atZero(eta)), 1e-300)),
            _ => eta => rest + own(eta),
        };
    })
    { LogConcave = false };

    /// <summary>1 - exp x, accurate near zero.</summary>
    public static double OneMinusExp(double x) => x < -1 ? 1 - Math.Exp(x) : -2 * Math.Sinh(x / 2) * Math.Exp(x / 2);

    private static double Power(string link, double eta) => link switch { "sqrt" => eta * eta, "inverse" => 1 / eta, _ => eta };

    /// <summary>The log-likelihood of (1 | unit).</summary>
    public double Intercepts(IEnumerable<ExactRow> rows, double sd) =>
        Units(rows).Sum(unit => unit.Weight * LogMean(u => unit.Log(sd * u, 0)));

    /// <summary>The log-likelihood of (1 + z | unit). The intercept is integrated given the slope.</summary>
    public double Slopes(IEnumerable<ExactRow> rows, double interceptSd, double slopeSd, double correlation)
    {
        double shared = interceptSd * correlation, own = interceptSd * Math.Sqrt(Math.Max(1 - correlation * correlation, 0));
        return Units(rows).Sum(unit => unit.Weight * LogMean(v => LogMean(u => unit.Log(shared * v + own * u, slopeSd * v))));
    }

    /// <summary>The log-likelihood of (1 | parent/unit).</summary>
    public double Nested(IEnumerable<ExactRow> rows, double unitSd, double parentSd) => rows.GroupBy(row => row.Parent).Sum(parent =>
    {
        Unit[] units = Units(parent);
        return parent.First().ParentWeight
            * LogMean(v => units.Sum(unit => unit.Weight * LogMean(u => unit.Log(parentSd * v + unitSd * u, 0))));
    });

    /// <summary>log E[exp(log(U))] for a standard normal U. Calls can be nested for other structures of effects.</summary>
    public double LogMean(Func<double, double> log)
    {
        double Integrand(double u) => log(u) - u * u / 2 - Constants.LogSqrt2Pi;
        (double peak, double[] cuts) = LogConcave ? AroundPeak(Integrand) : Scan(Integrand);

        // So far out that only rounding is left, the height alone serves to guide an outer search.
        double noise = 1e-14 * Math.Abs(peak);
        if (!(noise < 1e-3))
            return peak;
        double Height(double u) => Math.Exp(Integrand(u) - peak);
        double allowed = Math.Max(Tolerance, noise) * (LogConcave ? (cuts[^1] - cuts[0]) / 10 : 0.01), area = 0;
        for (int i = 1; i < cuts.Length; i++)
            area += Area(Height, cuts[i - 1], cuts[i], allowed);
        return peak + Math.Log(area);
    }

    /// <summary>Brackets the peak, narrows the bracket by golden sections until it is nearly level, and steps out on both sides.</summary>
    private static (double Peak, double[] Cuts) AroundPeak(Func<double, double> log)
    {
        (double U, double Log) At(double u) => (u, log(u));
        var (left, middle, right) = (At(-1), At(0), At(1));
        while (left.Log > middle.Log)
            (left, middle, right) = (At(3 * left.U - 2 * middle.U), left, middle);
        while (right.Log > middle.Log)
            (left, middle, right) = (middle, right, At(3 * right.U - 2 * middle.U));
        while (middle.Log - Math.Min(left.Log, right.Log) > 2 && right.U - left.U > 1e-13 * (1 + Math.Abs(middle.U)))
        {
            bool onRight = right.U - middle.U > middle.U - left.U;
            var trial = At(middle.U + 0.382 * ((onRight ? right : left).U - middle.U));
            (left, middle, right) = trial.Log > middle.Log
                ? (onRight ? (middle, trial, right) : (left, trial, middle))
                : (onRight ? (left, middle, trial) : (trial, middle, right));
        }

        double Reach(double step)
        {
            while (middle.Log - log(middle.U + step) < Fall && Math.Abs(step) < 100)
                step *= 2;
            return step;
        }

        double down = Reach(left.U - right.U), up = Reach(right.U - left.U);
        return (middle.Log, [middle.U + down, middle.U + down / 2, middle.U, middle.U + up / 2, middle.U + up]);
    }

    private static (double Peak, double[] Cuts) Scan(Func<double, double> log) =>
        (Generate.LinearSpaced(401, -10, 10).Max(log), Generate.LinearSpaced(81, -10, 10));

    /// <summary>Both rules have nodes at the ends of the interval, so that they see an edge however near to one it lies.</summary>
    private static double Area(Func<double, double> height, double from, double to, double allowed)
    {
        double centre = (from + to) / 2, half = (to - from) / 2, fine = 0, coarse = 0;
        for (int k = 0; k <= Intervals; k++)
        {
            double value = half * height(centre + half * Nodes[k]);
            fine += Fine[k] * value;
            coarse += k % 2 == 0 ? Coarse[k / 2] * value : 0;
        }

        return Math.Abs(fine - coarse) > allowed && from < centre && centre < to
            ? Area(height, from, centre, allowed) + Area(height, centre, to, allowed)
            : fine;
    }

    /// <summary>The weights on [-1, 1] of the nodes cos(k π / n).</summary>
    private static double[] ClenshawCurtis(int n) => [.. Enumerable.Range(0, n + 1).Select(k => (k % n == 0 ? 1.0 : 2.0) / n
        * (1 - Enumerable.Range(1, n / 2).Sum(j => (2 * j == n ? 1 : 2) * Math.Cos(2 * j * k * Math.PI / n) / (4 * j * j - 1))))];

    /// <summary>log F and log (1 - F), for the distribution function F whose inverse is the link.</summary>
    private static (Func<double, double> Below, Func<double, double> Above) Tails(string link) => link switch
    {
        "logit" => (t => -Softplus(-t), t => -Softplus(t)),
        "probit" => (LogPhi, t => LogPhi(-t)),
        "cloglog" => (t => t < -12 ? t - Math.Exp(t) / 2 : Math.Log(1 - Math.Exp(-Math.Exp(t))), t => -Exp(t)),
        _ => (null!, null!),
    };

    private static double LogPhi(double t) => t > -35
        ? Math.Log(SpecialFunctions.Erfc(-t / Constants.Sqrt2) / 2)
        : -t * t / 2 - Math.Log(-t) - Constants.LogSqrt2Pi + Math.Log(1 - (1 - 3 / (t * t)) / (t * t));

    private static double Softplus(double t) => t > 36 ? t : t < -12 ? Math.Exp(t) * (1 - Math.Exp(t) / 2) : Math.Log(1 + Math.Exp(t));

    /// <summary>
    /// The exponential, continued along its tangent before it overflows, so that a search can still tell which way is up.
    /// </summary>
    private static double Exp(double t) => t < 200 ? Math.Exp(t) : Math.Exp(200) * (t - 199);

    private static double LogDifference(double larger, double smaller) =>
        larger + Math.Log(Math.Max(1 - Math.Exp(smaller - larger), double.Epsilon));

    private static double LogGamma(double x) => SpecialFunctions.GammaLn(x);

    /// <summary>log (Γ(k + y) / (Γ(k) k^y)). Near the Poisson limit the two gamma functions would cancel.</summary>
    private static double LogRisingRatio(double k, double y) => k < 1e5
        ? LogGamma(k + y) - LogGamma(k) - y * Math.Log(k)
        : Enumerable.Range(0, (int)y).Sum(i => Math.Log(1 + i / k));

    /// <summary>The units, where those with the same rows are one unit with the sum of their weights.</summary>
    private Unit[] Units(IEnumerable<ExactRow> rows) =>
    [
        .. rows.GroupBy(row => (row.Parent, row.Unit), (_, unit) => unit.ToArray())
            .GroupBy(unit => string.Join(';', unit.Select(row => (row.Y, row.Eta, row.Z, row.Trials))), (_, alike) =>
                new Unit(alike.First(), [.. alike.First().Select(Density)], alike.Sum(unit => unit[0].UnitWeight))),
    ];

    private sealed record Unit(ExactRow[] Rows, Func<double, double>[] Densities, double Weight)
    {
        public double Log(double intercept, double slope)
        {
            double sum = 0;
            for (int i = 0; i < Rows.Length; i++)
                sum += Densities[i](Rows[i].Eta + intercept + slope * Rows[i].Z);
            return sum;
        }
    }
}
