using GpuGlmm.Backends;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Tests.Classes;
using GpuGlmm.Tests.Support;
using ILGPU;
using ILGPU.Runtime;

namespace GpuGlmm.Tests.Devices;

/// <summary>ILGPU's real OpenCL backend, on PoCL.</summary>
public class OpenCLTests
{
    [SkippableFact]
    public void A_whole_fit_agrees_with_the_cpu_on_one_device_and_in_tiny_batches_on_two()
    {
        var log = new LaunchLog();
        Fit(Family.Binomial().Model, Agreement.Intercepts, Precision.Full, $"{Pocl.First.Id},{Pocl.Second.Id}", log);
        Assert.Equal([Pocl.First.Id, Pocl.Second.Id], log.Devices);
    }

    [SkippableFact]
    public void A_fit_with_latent_classes_agrees_with_the_cpu()
    {
        Table table = ClassData.Draw(Family.Binomial(), (12, 8, 12), r => r.NextDouble() - 0.5, r => (r.Next(2) * 3 - 1.5, 0)).Table;
        FitOptions options = ClassData.Options(("b", 2)) with { Starts = 1, Points = 3 };
        GlmmFit On(string device) => Glmm.Fit("y ~ x + (1 | a/b)", table, Family.Binomial(), options with { Device = device });

        GlmmFit fit = On(Pocl.First.Id);
        Assert.Equal(Pocl.First.Id, fit.Device);
        Agreement.OfFits(On("cpu"), fit);
    }

    /// <summary>Compiling takes nearly all the time, and a second device would compile again, so a team is one device twice.</summary>
    [SkippableFact]
    [Trait("Category", Agreement.Exhaustive)]
    public void Every_family_and_every_kernel_agrees_with_the_cpu()
    {
        var log = new LaunchLog();
        var open = Agreement.On(new DeviceTuning { Traffic = log }, Pocl.First);
        Agreement.InEveryFamily(
            (family, formula, options) =>
            {
                Table table = TestProblem.Nested(family, 4, 1, longest: 100);
                Agreement.AtAPoint(formula, table, family, open, options);
                Agreement.AtAPoint(formula, table, family, Agreement.On(Agreement.Tiny(log), Pocl.First, Pocl.First), options);
                if (options.Weights is null)
                    Fit(family, formula, Precision.Mixed, Pocl.First.Id, log);
            },
            open);
        Agreement.WithCrossedEffects(Pocl.First.Id, new DeviceTuning { Traffic = log });
        Agreement.WithDrawsSideBySide(Pocl.First.Id, new DeviceTuning { Traffic = log });
        Assert.Empty(log.Missing);
    }

    /// <summary>A compiler that rearranged the arithmetic would lose the small terms that these functions are written to keep.</summary>
    [SkippableFact]
    public void The_compiled_exp_and_log_keep_their_accuracy()
    {
        double[] x = [.. Enumerable.Range(0, 200).Select(i => Math.Pow(10, -17 + 0.099 * i))];
        Accelerator accelerator = Pocl.First.Accelerator;
        using AcceleratorStream stream = accelerator.CreateStream();
        using var input = accelerator.Allocate1D(stream, x);
        using var results = accelerator.Allocate1D<double>(3 * x.Length);
        Pocl.First.Launch(stream, Functions, 1, input.View, results.View, x.Length);
        double[] y = results.View.GetAsArray1D(stream);
        for (int i = 0; i < x.Length; i++)
        {
            double[] expected = [Math.Exp(-x[i]), Math.Log(x[i]),
                x[i] < 1e-6 ? x[i] * (1 - x[i] / 2 + x[i] * x[i] / 3) : 2 * Math.Atanh(x[i] / (2 + x[i]))];
            for (int f = 0; f < 3; f++)
                Assert.Equal(expected[f], y[3 * i + f], (f < 2 ? 1e-15 : 1e-13) * Math.Abs(expected[f]));
        }
    }

    private static void Functions(ArrayView<double> x, ArrayView<double> y, int count)
    {
        for (int i = Group.IdxX; i < count; i += Group.DimX)
        {
            y[3 * i] = DoubleLane.Widen(LaneMath.Exp<DoubleLane>(-x[i]));
            y[3 * i + 1] = DoubleLane.Widen(LaneMath.Log<DoubleLane>(x[i]));
            y[3 * i + 2] = DoubleLane.Widen(LaneMath.Log1P<DoubleLane>(x[i]));
        }
    }

    private static void Fit(FamilyModel family, string formula, Precision precision, string team, LaunchLog log)
    {
        Table table = TestProblem.Nested(family, 12, 2);
        GlmmFit On(string device, DeviceTuning tuning, Precision arithmetic) => Glmm.Fit(
            formula, table, Agreement.Public(family), new() { Points = 3, Device = device, DeviceTuning = tuning, Precision = arithmetic });

        GlmmFit cpu = On("cpu", new(), Precision.Full);
        GlmmFit alone = On(Pocl.First.Id, new() { Traffic = log }, precision);
        GlmmFit batched = On(
            team, new() { Traffic = log, BatchSize = new BatchSize(8, int.MaxValue, 10), FullThreads = 50 }, Precision.Full);
        Assert.Equal((Pocl.First.Id, team), (alone.Device, batched.Device));
        Agreement.OfFits(cpu, alone);
        Agreement.OfFits(cpu, batched);
    }
}
