using System.Text.Json.Nodes;
using GpuGlmm.Devices;
using GpuGlmm.Scale;
using GpuGlmm.Tests.Support;
using GpuGlmm.Tests.Tables;
using static GpuGlmm.Tests.Scale.ToolProcess;

namespace GpuGlmm.Tests.Scale;

public sealed class MpiTests : IDisposable
{
    private readonly TableFiles files = new();

    public static TheoryData<string> Cases => ScaleCase.Names;

    public void Dispose() => files.Dispose();

    [SkippableTheory]
    [InlineData(OpenMpi, 1)]
    [InlineData(OpenMpi, 2)]
    [InlineData(OpenMpi, 3)]
    [InlineData(Mpich, 2)]
    public void Ranks_give_the_result_of_one_process(string launcher, int ranks)
    {
        string[] fit = ScaleCase.All["nested"].Arguments;
        SameFit.Require(ToolRun.Of(fit).Json, Launch(launcher, ranks, fit).Json);
    }

    [SkippableTheory, MemberData(nameof(Cases)), Trait("Category", "Exhaustive")]
    public void Every_kind_of_model_is_fitted_saved_and_resumed_by_three_ranks(string name)
    {
        string[] fit = ScaleCase.All[name].Arguments;
        JsonNode alone = ToolRun.Of([.. fit, "--save", files.PathOf("alone")]).Json;
        string[] shared = [.. fit, "--save", files.PathOf("shared"), "--memory", "300MB", "--checkpoint", files.PathOf("state")];
        SameFit.Require(alone, Launch(OpenMpi, 3, shared).Json);
        SameFit.Require(Read("alone"), Read("shared"));
        ToolRun resumed = Launch(OpenMpi, 2, shared);
        Assert.StartsWith("Resuming", resumed.Error);
        Assert.Equal((double)alone["logLik"], (double)resumed.Json["logLik"], SameFit.Tolerance);
    }

    [SkippableFact]
    public void More_ranks_than_clusters_agree_on_levels_and_keep_clusters_whole_across_files()
    {
        string Row(int i) => $"{i % 7 % 4 + i % 2 * 3 + i % 6 / 2},{i % 5},{(i % 2 == 0 ? "a" : i % 4 == 1 ? "b" : "c")},s{i % 2},c{i % 6}";
        for (int file = 0; file < 2; file++)
            File.WriteAllLines(files.PathOf($"{file}.csv"), ["y,x,f,school,class", .. Enumerable.Range(100 * file, 100).Select(Row)]);
        string[] Fit(string model) =>
            ["fit", files.PathOf("*.csv"), "y ~ scale(x) + f + (1 | class) + (1 | school)", "--family", "poisson", "--json", "--save",
                files.PathOf(model)];
        SameFit.Require(ToolRun.Of(Fit("alone")).Json, Launch(OpenMpi, 3, Fit("shared")).Json);
        SameFit.Require(Read("alone"), Read("shared"));
    }

    [SkippableFact]
    public void A_bad_row_on_one_rank_ends_all_with_one_message()
    {
        File.WriteAllLines(files.PathOf("bad.csv"), ["y,g", .. Enumerable.Range(0, 60).Select(i => $"{(i == 40 ? -1 : i % 3)},{i % 12}")]);
        Assert.Contains(
            "line 42 of", OnlyError(Launch(OpenMpi, 3, ["fit", files.PathOf("bad.csv"), "y ~ (1 | g)", "--family", "poisson"])));
    }

    [SkippableFact]
    public void A_file_that_only_the_last_rank_lacks_ends_all_with_one_message()
    {
        string[] fit = ScaleCase.All["gamma"].Arguments;
        string message = OnlyError(Launch(OpenMpi, 1, fit, ["fit", files.PathOf("absent.csv"), .. fit[2..]]));
        Assert.Contains("absent.csv", message);
        Assert.Contains("rank 1", message);
    }

    /// <summary>A library that stands in front of MPICH's, as MPI's profiling interface allows, reports how it was used.</summary>
    [SkippableFact]
    public void Mpi_has_global_symbols_and_is_finalised_by_the_thread_that_started_it()
    {
        Require(Mpich);
        string library = files.PathOf("watch.so"), source = files.Write("watch.c", """
            #include <dlfcn.h>
            #include <pthread.h>
            #include <stdio.h>
            int PMPI_Init_thread(int *, char ***, int, int *), PMPI_Finalize(void);
            static pthread_t starter;
            int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
                starter = pthread_self();
                return PMPI_Init_thread(argc, argv, required, provided);
            }
            int MPI_Finalize(void) {
                fprintf(stderr, "same thread %d, global %d", !!pthread_equal(starter, pthread_self()), !!dlsym(dlopen(0, 1), "MPI_Bcast"));
                return PMPI_Finalize();
            }
            """);
        Assert.Equal(0, Run([Require("gcc"), "-shared", "-fPIC", "-o", library, source, "-l:libmpich.so.12"]).Exit);
        ToolRun run = Run(["env", $"GPUGLMM_MPI_LIBRARY={library}", .. Tool, .. ScaleCase.All["gamma"].Arguments, "--mpi"]);
        Assert.EndsWith("same thread 1, global 1", run.Error);
    }

    [SkippableFact]
    public void Ranks_on_one_machine_take_its_devices_in_turn()
    {
        (string first, string second) = (Devices.Pocl.First.Id, Devices.Pocl.Second.Id);
        DeviceName any = DeviceName.ParseList("opencl")[0], named = DeviceName.ParseList(first)[0];
        Skip.If(any.Find().Id != first, "This machine has a better OpenCL device than PoCL.");
        Assert.Equal([first, second, first, first], [any.Find(0).Id, any.Find(1).Id, any.Find(2).Id, named.Find(1).Id]);
    }

    [Fact]
    public void Ranks_that_may_use_the_same_cores_divide_them()
    {
        string[][] places = [["one", "ff"], ["two", "0f"], ["one", "ff"], ["two", "f0"]];
        Assert.Equal(new HostShare(1, 4), HostShare.Of(2, places, 8));
        Assert.Equal(new HostShare(1, 4), HostShare.Of(3, places, 4));
        Assert.Equal(new HostShare(0, 1), HostShare.Of(0, places, 1));
    }

    private static string OnlyError(ToolRun run)
    {
        Assert.Equal((2, ""), (run.Exit, run.Out));
        return Assert.Single(run.Error.Split('\n'), line => line.Contains("error:", StringComparison.Ordinal));
    }

    private JsonNode Read(string model) => JsonNode.Parse(File.ReadAllText(files.PathOf(model)));
}
