using GpuGlmm.Backends;
using GpuGlmm.Devices;
using GpuGlmm.Formulas;

namespace GpuGlmm;

/// <summary>
/// Fits a toy model of the same kind on another thread while a fresh process reads its data. The kernels can only be compiled at run
/// time, for the processor at hand, and that would otherwise hold up every core at the start of the real fit.
/// </summary>
internal static class WarmUp
{
    /// <summary>Four clusters of three units of eight rows: enough to reach every kernel, and over in a millisecond.</summary>
    private const int Rows = 96;

    private static int started;

    /// <summary>Starts the toy fit, once in a process, unless there is one thread or the options leave the plain CPU path.</summary>
    public static void Start(string formula, Family family, FitOptions options)
    {
        if (options.ThreadCount > 1 && options is { Device: "auto" or "cpu", Memory: null, Mpi: false }
            && Interlocked.Exchange(ref started, 1) == 0)
            new Thread(() => Run(formula, family, options)) { IsBackground = true }.Start();
    }

    /// <summary>The toy fit itself. It must not throw, since nothing on its thread would catch that.</summary>
    public static void Run(string formula, Family family, FitOptions options)
    {
        double[] y = new double[Rows], x = new double[Rows];
        int[] unit = new int[Rows], cluster = new int[Rows];
        for (int i = 0; i < Rows; i++)
        {
            (unit[i], cluster[i], x[i]) = (i / 8, i / 24, Math.Cos(i));
            bool high = Math.Sin(2.4 * i) + 0.5 * Math.Cos(2 * unit[i]) + 0.4 * (cluster[i] - 1.5) > 0;
            y[i] = family.Model.IsContinuous ? (high ? 0.6 : 0.3) : high ? 1 : 0;
        }

        try
        {
            bool slopes = Formula.Parse(formula).Groupings.Any(grouping => grouping.Blocks.Any(block => block.Effects.Terms.Length > 0));

            // The kernels come first: meanwhile the real fit compiles what leads up to them, and neither waits for the other.
            if (!family.Model.IsLinear && options is { ZeroInflation: null, Hurdle: null })
                CompileKernels(new Probe(family.Model, !slopes, options.Weights is null, Rows, points: 3));
            Glmm.Fit(
                slopes ? "y ~ x + (x | a) + (1 | a:b)" : "y ~ x + (1 | a/b)",
                Table.FromColumns(("y", y), ("x", x), ("a", cluster), ("b", unit)),
                family,
                new FitOptions { Device = "cpu", Threads = 1, Points = 3, MaxIterations = 3, Details = FitDetails.None } with
                {
                    ZeroInflation = options.ZeroInflation is null ? null : "~ 1",
                    Hurdle = options.Hurdle is null ? null : "~ 1",
                    DispersionFormula = options.DispersionFormula is null ? null : "~ 1",
                });
        }
        catch (GlmmException)
        {
            // The real fit reports a fault in the formula.
        }
    }

    private static void CompileKernels(Probe probe)
    {
        using Executor executor = CpuBackend.Open(probe.Work, threads: 1, CancellationToken.None);
        probe.On(executor)();
    }
}
