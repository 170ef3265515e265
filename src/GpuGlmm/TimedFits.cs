using System.Globalization;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Devices;

namespace GpuGlmm;

/// <summary>Whole fits of simulated binary data on a device and on the CPU, for <c>gpuglmm devices --check</c>.</summary>
internal static class TimedFits
{
    /// <summary>The layouts of the benchmarks of the same names, with rows of 10 to 30 in a class unless a person has 2 to 8.</summary>
    private static readonly (string Name, string Effects, int Points, CountRange Rows, (string Column, int Units)[] Levels)[] Models =
    [
        ("large", "1", 7, new(10, 30), [("school", 2000), ("class", 25)]),
        ("few", "1", 7, new(10, 30), [("school", 5), ("class", 10_000)]),
        ("slopes", "1 + x1", 5, new(10, 30), [("school", 500), ("class", 20)]),
        ("panel", "1", 15, new(2, 8), [("person", 50_000)]),
    ];

    /// <summary>Fits each model, or only a small share of each on a device that is no GPU.</summary>
    public static IEnumerable<TimedFit> On(GpuDevice device, CancellationToken cancellation)
    {
        double share = device.IsGpu ? 1 : device.IsEmulator ? 0.001 : 0.02;
        foreach ((string name, string effects, int points, CountRange rows, (string Column, int Units)[] levels) in Models)
        {
            string formula = $"y ~ x1 + x2 + x3 + ({effects} | {string.Join('/', levels.Select(level => level.Column))})";
            int most = levels.Max(level => level.Units);
            SimulatedLevel Level((string Column, int Units) level) =>
                new(level.Column, level.Units < most ? level.Units : Math.Max((int)(share * most), 4))
                {
                    Sds = effects == "1" ? [1] : [1, 0.5],
                };
            var design = new SimulationOptions { Coefficients = [-1, 0.3, -0.2, 0.3], Rows = rows, Levels = [.. levels.Select(Level)] };
            Table table = new Simulator(formula, Family.Binomial(), design).ToTable();
            GlmmFit Fit(string on, Precision precision, DeviceTraffic traffic) => Glmm.Fit(
                formula,
                table,
                Family.Binomial(),
                new FitOptions
                {
                    Device = on,
                    Points = device.IsGpu ? points : 2,
                    Precision = precision,
                    Details = FitDetails.None,
                    DeviceTuning = new DeviceTuning { Traffic = traffic },
                },
                null,
                cancellation);

            // The first fit on each side compiles what the timed one needs.
            GlmmFit Second(string on, Precision precision, DeviceTraffic traffic)
            {
                if (device.IsGpu)
                    Fit(on, precision, new DeviceTraffic());
                return Fit(on, precision, traffic);
            }

            var counts = new DeviceTraffic();
            GlmmFit cpu = Second("cpu", Precision.Full, new()), full = Second(device.Id, Precision.Full, counts);
            GlmmFit mixed = Second(device.Id, Precision.Mixed, new());
            yield return new TimedFit(
                string.Create(CultureInfo.InvariantCulture, $"{name}, {cpu.Observations:N0} rows"),
                full.FitTime,
                mixed.FitTime,
                cpu.FitTime,
                counts,
                Math.Abs(full.LogLikelihood / cpu.LogLikelihood - 1),
                full.Warnings.Concat(mixed.Warnings).FirstOrDefault(warning => warning.Code == "device")?.Message);
        }
    }
}
