using GpuGlmm.Backends.Gpu;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Devices;

/// <summary>What a fit on the stand-in driver asks of the compiler, of the card's memory and of its watchdog.</summary>
[Trait("Category", Agreement.Exhaustive)]
public class CudaResourceTests
{
    private static readonly string[] OnCard = ["--device", "cuda", "--points", "2"];

    [SkippableFact]
    public void A_later_run_compiles_nothing_skips_the_self_check_and_mends_a_damaged_cache()
    {
        DirectoryInfo cache = Directory.CreateTempSubdirectory();
        string[] settings = [$"{BuildCache.Variable}={cache.FullName}"];
        FileInfo[] Kernels() => [.. cache.GetFiles("*-SM_80-*", SearchOption.AllDirectories).OrderBy(file => file.Name)];
        using StandIn data = Nested(12, 5);

        ToolRun first = data.Fit(settings, OnCard);
        DateTime[] written = [.. Kernels().Select(file => file.LastWriteTimeUtc)];
        ToolRun second = data.Fit(settings, OnCard);
        Assert.Equal(StandIn.Count(first, "kernels"), written.Length);
        Assert.Equal(written, Kernels().Select(file => file.LastWriteTimeUtc));
        Assert.True(StandIn.Count(second, "launches") < StandIn.Count(first, "launches"));

        // The text of a kernel that is compiled again, by itself, is one that the driver has seen. A new driver is checked again.
        File.WriteAllText(Kernels()[0].FullName, "damaged");
        ToolRun third = data.Fit([.. settings, "STANDIN_DRIVER=13010"], OnCard);
        Assert.Equal((0, StandIn.Count(first, "launches")), (StandIn.Count(third, "assembled"), StandIn.Count(third, "launches")));
        Assert.All([second, third], run => Assert.Equal(StandIn.Figures(first), StandIn.Figures(run)));
        cache.Delete(recursive: true);
    }

    [SkippableFact]
    public void A_card_that_is_partly_taken_gives_the_same_bits()
    {
        // The rows make several batches, and on the crowded card only some of them can stay.
        using StandIn data = Nested(60, 20);
        string[] small = ["STANDIN_TOTAL=24000000", "STANDIN_MULTIPROCESSORS=1"];
        ToolRun alone = data.Fit(small, OnCard);
        ToolRun crowded = data.Agrees([.. small, "STANDIN_FREE=10000000"], "cuda", "cuda:0", "--points", "2");
        Assert.True(StandIn.Count(crowded, "copiedMB") > 1 + StandIn.Count(alone, "copiedMB"));
        Assert.Equal(StandIn.Figures(alone), StandIn.Figures(crowded));
    }

    [SkippableFact]
    public void Only_a_watchdog_cuts_launches_short()
    {
        // A card with one multiprocessor is filled by the segments, so that nothing else divides the 3,600 nodes.
        using StandIn data = Nested(30, 20);
        double Launches(int watchdog) => StandIn.Count(
            data.Agrees(["STANDIN_MULTIPROCESSORS=1", $"STANDIN_WATCHDOG={watchdog}"], "cuda", "cuda:0", "--points", "60"), "launches");
        Assert.True(Launches(watchdog: 1) > Launches(watchdog: 0));
    }

    /// <summary>A kernel that loads one double, from memory that is fresh and then from memory that has been cleared.</summary>
    [SkippableFact]
    public void The_stand_in_counts_a_read_of_memory_that_nothing_wrote()
    {
        const string Program = """
            from ctypes import *
            cuda, context, module, memory = CDLL("libcuda.so.1"), c_void_p(), c_void_p(), c_void_p()
            ptx = b".param .align 8 .b8 _at[8]\n.reg .b64 %rd<3>;\nld.param.b64 %rd1, [_at];\nld.global.b64 %rd2, [%rd1];\nret;\n"
            cuda.cuCtxCreate_v2(byref(context), 0, 0)
            cuda.cuModuleLoadDataEx(byref(module), ptx, 0, None, None)
            cuda.cuMemAlloc_v2(byref(memory), c_size_t(8))
            size = c_size_t(8)
            for _ in range(2):
                cuda.cuLaunchKernel(module, 1, 1, 1, 1, 1, 1, 0, None, None, (c_void_p * 5)(1, addressof(memory), 2, addressof(size), 0))
                cuda.cuMemsetD8Async(memory, 0, size, None)
            """;
        ToolRun run = StandIn.Under([], "python3", "-c", Program);
        Assert.Equal((2, 1), (StandIn.Count(run, "launches"), StandIn.Count(run, "unwrittenReads")));
    }

    private static StandIn Nested(int schools, int classes) =>
        new StandIn(CudaTests.Nested, Family.Binomial()).With(CudaTests.Design(schools, classes, new(20, 50), 1, 0.7));
}
