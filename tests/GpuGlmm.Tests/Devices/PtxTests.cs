using System.Runtime.CompilerServices;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Kernels.Families;
using ILGPU;
using Xunit.Abstractions;

namespace GpuGlmm.Tests.Devices;

public class PtxTests(ITestOutputHelper output)
{
    [Theory]
    [Trait("Category", Agreement.Exhaustive)]
    [InlineData("sm_50")]
    [InlineData("sm_80")]
    public void Every_kernel_compiles_to_one_plain_function(string target)
    {
        Assert.All(KernelCatalog.Entries, kernel =>
        {
            string ptx = (target == "sm_50" ? Ptx.Old : Ptx.New).Compile(kernel);
            Assert.Contains($".target {target}", ptx);
            Assert.True(!Ptx.Faults(ptx).Any(), $"{KernelCatalog.Name(kernel)} has {string.Join(" and ", Ptx.Faults(ptx))}");
        });
        output.WriteLine($"{KernelCatalog.Entries.Count()} kernels");
    }

    [Fact]
    public void The_census_has_each_family_on_both_lanes()
    {
        Assert.Equal(FamilyRegistry.All.Count, KernelCatalog.Densities.Count());
        Assert.Superset(
            new HashSet<string> { "SlopeUp<Ordinal<Probit>> on SingleLane", "SlopeUp<Gamma> on DoubleLane", "Integrate on DoubleLane",
                "FoldKernels.FoldLong" },
            KernelCatalog.Entries.Select(KernelCatalog.Name).ToHashSet());
    }

    [Fact]
    public void The_check_finds_what_it_forbids()
    {
        Action<ArrayView<double>> kernel = Faulty;
        Assert.Superset(new HashSet<string> { "a call", "local memory", "an atomic", "CORDIC code" },
            Ptx.Faults(Ptx.Old.Compile(kernel.Method)).ToHashSet());
    }

    private static void Faulty(ArrayView<double> view)
    {
        double[] local = new double[8];
        local[(int)view[0]] = Apart(view[1]);
        Atomic.Add(ref view[2], local[(int)view[3]] * 0.5493061443340549);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static double Apart(double x) => x * x;
}
