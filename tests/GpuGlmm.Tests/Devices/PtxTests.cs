using System.Runtime.CompilerServices;
using GpuGlmm.Backends.Gpu;
using GpuGlmm.Kernels.Device;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Kernels.Lanes;
using GpuGlmm.Kernels.Operations;
using GpuGlmm.Tests.Scale;
using GpuGlmm.Tests.Support;
using ILGPU;
using ILGPU.Runtime.Cuda;
using Xunit.Abstractions;

namespace GpuGlmm.Tests.Devices;

public class PtxTests(ITestOutputHelper output)
{
    /// <summary>The dumped kernels are plain PTX, and clang compiles their OpenCL C to the machine code of an AMD card.</summary>
    [SkippableFact]
    [Trait("Category", Agreement.Exhaustive)]
    public void Every_kernel_is_dumped_as_plain_ptx_and_as_opencl_that_compiles_for_an_amd_card()
    {
        string clang = ToolProcess.Require("clang");
        DirectoryInfo folder = Directory.CreateTempSubdirectory();
        try
        {
            ToolRun run = ToolRun.Of("devices", "--dump-kernels", folder.FullName);
            int count = KernelCatalog.AllEntries.Count();
            Assert.Equal((0, count, count), (run.Exit, folder.GetFiles("*.ptx").Length, folder.GetFiles("*.cl").Length));
            Assert.All(folder.GetFiles("*.ptx"), file => Assert.Empty(Ptx.Faults(File.ReadAllText(file.FullName))));
            Parallel.ForEach(folder.GetFiles("*.cl"), new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount }, file =>
            {
                ToolRun compiled = ToolProcess.Run([
                    clang, "-cl-std=CL2.0", "-target", "amdgcn-amd-amdhsa", "-mcpu=gfx1030", "-nogpulib", "-O1", "-c", file.FullName,
                    "-o", file.FullName + ".o"]);
                Assert.True(compiled.Exit == 0, $"{file.Name}: {compiled.Error}");
            });
            output.WriteLine($"{count} kernels");
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    [Fact]
    [Trait("Category", Agreement.Exhaustive)]
    public void The_kernels_of_a_fit_compile_for_a_card_of_2014()
    {
        using KernelSources sources = Maxwell();
        Assert.All(KernelCatalog.OfFit(Family.Binomial().Model.Kernels(false, true)), entry =>
        {
            string ptx = sources.Ptx(entry);
            Assert.Contains(".target sm_50", ptx);
            Assert.Empty(Ptx.Faults(ptx));
        });
    }

    [Fact]
    public void The_code_of_a_kernel_does_not_depend_on_what_was_compiled_before_it()
    {
        System.Reflection.MethodInfo[] entries = KernelCatalog.OfFit(Family.Binomial().Model.Kernels(true, true))[^2..];
        using KernelSources first = Maxwell(), second = Maxwell();
        second.Ptx(entries[1]);
        Assert.Equal(first.ForCuda(entries[0]), second.ForCuda(entries[0]));
    }

    [Fact]
    public void Only_serial_numbers_are_renumbered() => Assert.Equal(
        ".target sm_80 _data_0[16] _unused_view_1 L_2: ld %rd51, [_data_0+8]; bra L_3; bra L_2; __shared_alloca0",
        IlgpuInternals.Renumber(
            ".target sm_80 _data_71[16] _unused_view_72 L_690: ld %rd51, [_data_71+8]; bra L_691; bra L_690; __shared_alloca0"));

    [Fact]
    public void A_kernel_made_from_its_text_has_the_name_that_the_text_declares()
    {
        Action<ArrayView<double>, ArrayView<double>, LaneRange> entry = CopyKernels.Copy;
        using KernelSources sources = Maxwell();
        using Context context = GpuDevice.CreateContext();
        ILGPU.Backends.PTX.PTXCompiledKernel kernel = IlgpuInternals.FromText(context, entry.Method, sources.ForCuda(entry.Method));
        Assert.Contains($".entry {kernel.Name}(", kernel.PTXAssembly);
    }

    [Fact]
    public void A_folder_that_cannot_be_written_to_is_an_error()
    {
        ToolRun run = ToolRun.Of("devices", "--dump-kernels", Repository.Data("abortion.csv"));
        Assert.Equal(2, run.Exit);
        Assert.Contains("The kernels cannot be written to", run.Error);
    }

    /// <summary>On a card, a conversion to or from a whole number takes as long as an operation in double precision, or longer.</summary>
    [Fact]
    public void A_kernel_in_double_precision_converts_no_double()
    {
        using KernelSources sources = Maxwell();
        Action<ArrayView<double>, ArrayView<double>, PartsLaunch<SlopeUp<BinomialLogit>>> entry =
            KernelEntry.RunParts<SlopeUp<BinomialLogit>, DoubleLane>;
        Assert.DoesNotMatch(@"cvt\.\S*f64", sources.Ptx(entry.Method));
    }

    /// <summary>The catalogue leaves out the models for zeros, which are put together with a family at run time.</summary>
    [Theory]
    [Trait("Category", Agreement.Exhaustive)]
    [InlineData("inflated betabinomial")]
    [InlineData("hurdle negbin")]
    [InlineData("hurdle gamma inverse")]
    public void The_kernels_of_a_model_for_zeros_are_plain_ptx(string name)
    {
        var model = new Families.ZeroModel(name);
        using KernelSources sources = Maxwell();
        Assert.All(
            KernelCatalog.OfFit(model.Family.Model.Kernels(model.Zeros, false, true)),
            entry => Assert.Empty(Ptx.Faults(sources.Ptx(entry))));
    }

    [Fact]
    public void The_census_has_each_family_on_both_lanes()
    {
        Assert.Equal(FamilyRegistry.All.Count, KernelCatalog.Densities.Count());
        Assert.Superset(
            new HashSet<string> { "SlopeUp<DirectOrdinal<Probit>> on SingleLane", "SlopeUp<Gamma> on DoubleLane", "Integrate on DoubleLane",
                "FoldKernels.FoldLong" },
            KernelCatalog.Entries.Select(KernelCatalog.Name).ToHashSet());
    }

    [Fact]
    public void The_check_finds_what_it_forbids()
    {
        Action<ArrayView<double>> kernel = Faulty;
        using KernelSources sources = Maxwell();
        Assert.Superset(new HashSet<string> { "a call", "local memory", "an atomic", "CORDIC code" },
            Ptx.Faults(sources.Ptx(kernel.Method)).ToHashSet());
    }

    private static KernelSources Maxwell() => new(CudaArchitecture.SM_50, CudaInstructionSet.ISA_60);

    private static void Faulty(ArrayView<double> view)
    {
        double[] local = new double[8];
        local[(int)view[0]] = Apart(view[1]);
        Atomic.Add(ref view[2], local[(int)view[3]] * 0.5493061443340549);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static double Apart(double x) => x * x;
}
