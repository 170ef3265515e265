using System.Globalization;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Devices;

namespace GpuGlmm;

/// <summary>Whole fits of simulated binary data on a device and on the CPU, for <c>gpuglmm devices --check</c>.</summary>
internal static class TimedFits
{
    /// <summary>The layouts of the benchmarks of the same names, with three covariates each.</summary>
    private static readonly Model[] Models =
    [
        new("large", "1", 7, new(10, 30), [("school", 2000), ("class", 25)]),
        new("few", "1", 7, new(10, 30), [("school", 5), ("class", 10_000)]),
        new("slopes", "1 + x1", 5, new(10, 30), [("school", 500), ("class", 20)]),
        new("panel", "1", 15, new(2, 8), [("person", 50_000)]),
    ];

    /// <summary>Fits each model; on a device that is no GPU, to only a small share of its data and with few points.</summary>
    public static IEnumerable<TimedFit> On(GpuDevice device, CancellationToken cancellation)
    {
        const double SmallShare = 0.02, EmulatedShare = 0.001;
        foreach (Model model in Models.Select(model => device.IsGpu ? model : model with { Points = 2 }))
        {
            Table table = model.Draw(device.IsGpu ? 1 : device.IsEmulator ? EmulatedShare : SmallShare, cancellation);
            Table? small = device.IsGpu ? model.Draw(SmallShare, cancellation) : null;
            GlmmFit Fit(string on, Precision precision, DeviceTraffic? traffic = null)
            {
                // A small fit first compiles what the timed one needs.
                var options = new FitOptions { Device = on, Points = model.Points, Precision = precision, Details = FitDetails.None };
                if (small is not null)
                    Glmm.Fit(model.Formula, small, Family.Binomial(), options, null, cancellation);
                options = options with { DeviceTuning = new DeviceTuning { Traffic = traffic ?? new() } };
                return Glmm.Fit(model.Formula, table, Family.Binomial(), options, null, cancellation);
            }

            var counts = new DeviceTraffic();
            GlmmFit cpu =
                Fit("cpu", Precision.Full), full = Fit(device.Id, Precision.Full, counts), mixed = Fit(device.Id, Precision.Mixed);
            yield return new TimedFit(
                string.Create(CultureInfo.InvariantCulture, $"{model.Name}, {cpu.Observations:N0} rows"),
                full.FitTime,
                mixed.FitTime,
                cpu.FitTime,
                counts,
                Math.Abs(full.LogLikelihood / cpu.LogLikelihood - 1),
                full.Warnings.Concat(mixed.Warnings).FirstOrDefault(warning => warning.Code == "device")?.Message);
        }
    }

    private sealed record Model(string Name, string Effects, int Points, CountRange Rows, (string Column, int Units)[] Levels)
    {
        public string Formula => $"y ~ x1 + x2 + x3 + ({Effects} | {string.Join('/', Levels.Select(level => level.Column))})";

        /// <summary>The data, with a share of the units of the level that has the most.</summary>
        public Table Draw(double share, CancellationToken cancellation)
        {
            int most = Levels.Max(level => level.Units);
            IEnumerable<SimulatedLevel> levels = Levels.Select(level =>
                new SimulatedLevel(level.Column, level.Units < most ? level.Units : Math.Max((int)(share * most), 4))
                {
                    Sds = Effects == "1" ? [1] : [1, 0.5],
                });
            var design = new SimulationOptions { Coefficients = [-1, 0.3, -0.2, 0.3], Rows = Rows, Levels = [.. levels] };
            return new Simulator(Formula, Family.Binomial(), design).ToTable(cancellation: cancellation);
        }
    }
}
