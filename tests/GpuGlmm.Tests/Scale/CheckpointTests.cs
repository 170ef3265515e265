using System.Diagnostics;
using GpuGlmm.Scale;
using GpuGlmm.Tests.Support;
using GpuGlmm.Tests.Tables;

namespace GpuGlmm.Tests.Scale;

public sealed class CheckpointTests : IDisposable
{
    private readonly TableFiles files = new();

    private string State => files.PathOf("state.json");

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("nested")]
    [InlineData("ordinary")]
    [InlineData("reml")]
    [InlineData("classes")]
    [InlineData("crossed reml")]
    [InlineData("no groups")]
    public void An_interrupted_fit_goes_on_to_the_same_estimates_in_fewer_steps(string name)
    {
        (ScaleCase model, Steps all, Steps rest) = (ScaleCase.All[name], new Steps(), new Steps());
        GlmmFit whole = model.Fit(progress: all);
        using var stop = new CancellationTokenSource();
        FitOptions Kept(FitOptions options) => options with { Checkpoint = State };
        Assert.Throws<OperationCanceledException>(() => model.Fit(Kept, new Steps(all.Stages.Count * 2 / 3, stop), stop.Token));

        RequireSameEstimates(whole, model.Fit(options => Kept(options) with { DataRoom = 1e7 }, rest));
        Assert.Equal("Resumed", rest.Stages[0]);
        Assert.InRange(rest.Stages.Count - 1, 0, all.Stages.Count - 1);
    }

    /// <summary>A resumed fit makes a new proposal, so it agrees with the first to within the noise of the draws.</summary>
    [Theory]
    [InlineData(1, 1e-4)]
    [InlineData(7, 0.02)]
    public void An_interrupted_crossed_fit_goes_on_in_fewer_steps(int points, double standardErrors)
    {
        var model = new ScaleCase("salamander.csv", "mate ~ (1 | male) + (1 | female)", Family.Binomial(), new() { Points = points });
        (Steps all, Steps rest) = (new Steps(), new Steps());
        GlmmFit whole = model.Fit(progress: all);
        using var stop = new CancellationTokenSource();
        FitOptions Kept(FitOptions options) => options with { Checkpoint = State };
        Assert.Throws<OperationCanceledException>(() => model.Fit(Kept, new Steps(all.Stages.Count - 1, stop), stop.Token));

        Assert.All(whole.Random.Zip(model.Fit(Kept, rest).Random, (a, b) => (a.Sds[0], b.Sds[0])), sds =>
            Assert.Equal(sds.Item1.Estimate.Value, sds.Item2.Estimate.Value, standardErrors * sds.Item1.StandardError.Value));
        Assert.InRange(rest.Stages.Count - 1, 0, all.Stages.Count - 1);
    }

    [Fact]
    public void A_killed_process_is_resumed_by_the_same_command_and_leaves_no_scratch_file()
    {
        const string Formula = "y ~ x + (1 + x | school/class)";
        string data = files.PathOf("data.csv"), scratch = Directory.CreateDirectory(files.PathOf("scratch")).FullName;
        Assert.Equal(0, ToolRun.Of(
            "simulate", Formula, "--family", "binomial", "--units", "school=300,class=10", "--rows", "20", "--output", data).Exit);
        string[] fit = ["fit", data, Formula, "--family", "binomial", "--points", "5", "--save", files.PathOf("model")];
        string[] command = [.. ToolProcess.Tool, .. fit, "--checkpoint", State, "--memory", "90MB", "--scratch", scratch];
        using (Process process = ToolProcess.Start(command))
        {
            while (CheckpointFile.Load(State) is not { Searches.Count: > 0 } && !process.WaitForExit(1))
                continue;
            process.Kill();
            process.WaitForExit();
            Assert.Equal(("", ""), (process.StandardOutput.ReadToEnd(), process.StandardError.ReadToEnd()));
        }

        Assert.Empty(Directory.GetFileSystemEntries(scratch));
        Assert.StartsWith("Resuming from the checkpoint", ToolProcess.Run(command).Error);
        RequireSameEstimates(
            Glmm.Fit(Formula, Table.Read(data), Family.Binomial(), new() { Points = 5 }), Glmm.Load(files.PathOf("model")));
    }

    [Fact]
    public void A_checkpoint_of_the_first_format_is_resumed()
    {
        File.Copy(Path.Combine(Repository.Root, "tests", "GpuGlmm.Tests", "Scale", "checkpoint-v1.json"), State);
        var steps = new Steps();
        RequireSameEstimates(
            ScaleCase.All["nested"].Fit(), ScaleCase.All["nested"].Fit(options => options with { Checkpoint = State }, steps));
        Assert.Equal("Resumed", steps.Stages[0]);
    }

    /// <summary>A checkpoint is matched to its model by these texts, as the first release wrote them.</summary>
    [Fact]
    public void Settings_are_spelt_as_in_the_first_format()
    {
        var options = new FitOptions
        {
            Prior = new WishartPrior { Rate = 0.5, Sds = [new("g", "1", 2)], Correlations = [new("g", "1", "x", 0.3)] },
            Classes = new Dictionary<string, ClassCount> { ["g"] = new(2, 3) },
        };
        var settings = FitIdentity.Settings(GpuGlmm.Formulas.Formula.Parse("y ~ (x | g)"), Family.Poisson(), options);
        Assert.Equal("""g={"fewest":2,"most":3}""", settings["classes"]);
        Assert.Equal(
            """{"degreesOfFreedom":null,"rate":0.5,"sds":[{"group":"g","term":"1","value":2}],"correlations":"""
            + """[{"group":"g","first":"1","second":"x","value":0.3,"sd":0.25}]}""",
            settings["prior"]);
    }

    [Fact]
    public void A_checkpoint_that_can_no_longer_be_saved_does_not_cost_the_fit()
    {
        DirectoryInfo disk = Directory.CreateDirectory(files.PathOf("disk"));
        using var firstStep = new CancellationTokenSource();
        firstStep.Token.Register(() => disk.Delete(recursive: true));
        GlmmFit fit = ScaleCase.All["nested"].Fit(
            options => options with { Checkpoint = Path.Combine(disk.FullName, "state") }, new Steps(1, firstStep));
        RequireSameEstimates(ScaleCase.All["nested"].Fit(), fit);
        Assert.Contains(fit.Warnings, warning => warning.Code == "checkpoint");
    }

    [Fact]
    public void Another_model_or_other_data_is_refused_but_another_order_is_not()
    {
        string[] lines = File.ReadAllLines(Repository.Data("melanoma.csv"));
        ToolRun Fit(string[] rows, string family = "poisson", string terms = "uvb")
        {
            File.WriteAllLines(files.PathOf("data.csv"), [lines[0], .. rows]);
            return ToolRun.Of("fit", files.PathOf("data.csv"), $"deaths ~ {terms} + offset(log(expected)) + (1 | region)", "--family",
                family, "--checkpoint", State);
        }

        Assert.Equal(0, Fit(lines[1..]).Exit);
        string saved = File.ReadAllText(State);
        Refused("another model (family", Fit(lines[1..], family: "negbin"));
        Refused("another model (formula", Fit(lines[1..], terms: "1"));
        Refused("other data (354 rows there, 353 here)", Fit(lines[2..]));
        Refused("difference in uvb", Fit([lines[1] + "1", .. lines[2..]]));
        Refused("other data", Fit([lines[1].Replace("51.222", "51.223", StringComparison.Ordinal), .. lines[2..]]));
        Assert.Equal(saved, File.ReadAllText(State));
        Assert.StartsWith("Resuming", Fit([.. lines[1..].Reverse()]).Error);
    }

    [Theory]
    [InlineData("y,x\n1,2\n", "not a checkpoint")]
    [InlineData("""{"format":"gpuglmm-model","formatVersion":1}""", "not a checkpoint")]
    [InlineData("""{"format":"gpuglmm-checkpoint","formatVersion":1,"fit":{"mod""", "truncated")]
    [InlineData("""{"format":"gpuglmm-checkpoint","formatVersion":1}""", "corrupt")]
    [InlineData("""{"format":"gpuglmm-checkpoint","formatVersion":2}""", "later version")]
    public void A_file_that_cannot_be_resumed_is_left_alone(string text, string cause)
    {
        File.WriteAllText(State, text);
        Refused(cause, ToolRun.Of([.. ScaleCase.All["gamma"].Arguments, "--checkpoint", State]));
        Assert.Equal(text, File.ReadAllText(State));
    }

    private static void Refused(string cause, ToolRun run)
    {
        Assert.Equal(2, run.Exit);
        Assert.Contains(cause, run.Error);
    }

    /// <summary>
    /// Two searches take different last steps, so they agree as far as either converged: to a tiny part of a standard error.
    /// </summary>
    private static void RequireSameEstimates(GlmmFit expected, GlmmFit actual)
    {
        static IEnumerable<Coefficient> Estimates(GlmmFit fit) => fit.Fixed.Concat(fit.Random.SelectMany(level => level.Sds));
        Assert.True(actual.Converged);
        Assert.Equal(expected.Quadrature.Points, actual.Quadrature.Points);
        Assert.Equal(expected.LogLikelihood, actual.LogLikelihood, SameFit.Tolerance);
        foreach ((Coefficient a, Coefficient b) in Estimates(expected).Zip(Estimates(actual)))
            Assert.Equal(a.Estimate.Value, b.Estimate.Value, 1e-5 * a.StandardError.Value);
    }

    private sealed class Steps(int most = 0, CancellationTokenSource stop = null) : IProgress<FitProgress>
    {
        public List<string> Stages { get; } = [];

        public void Report(FitProgress value)
        {
            Stages.Add(value.Stage);
            if (Stages.Count == most)
                stop.Cancel();
        }
    }
}
