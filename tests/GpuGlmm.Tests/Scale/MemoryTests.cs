using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using GpuGlmm.Tests.Support;
using GpuGlmm.Tests.Tables;

namespace GpuGlmm.Tests.Scale;

public sealed class MemoryTests : IDisposable
{
    /// <summary>Room for a few hundred rows.</summary>
    private const double Room = 150_000;

    private readonly TableFiles files = new();

    public static TheoryData<string> Cases => ScaleCase.Names;

    public void Dispose() => files.Dispose();

    [Theory, MemberData(nameof(Cases))]
    public void A_streamed_fit_equals_the_fit_in_memory(string name)
    {
        ScaleCase model = ScaleCase.All[name];
        double room =
            name switch { "reml" or "knots and breaks" or "crossed reml" => 4e5, "classes" or "ordinal" or "gamma" => 1e4, _ => Room / 2 };
        SameFit.Require(
            model.Fit(options => options with { Details = FitDetails.Fingerprint }),
            model.Fit(options => options with { Details = FitDetails.Fingerprint, DataRoom = room, ScratchFolder = files.Folder }));
        Assert.Empty(Directory.GetFileSystemEntries(files.Folder));
    }

    [Fact]
    public void Shuffled_files_give_the_same_effects_residuals_and_intervals()
    {
        string[] rows = Rows(3000, i => $"{i * 7 % 5},{(i % 97 == 0 ? "NA" : i * i % 19)},{(i % 89 == 0 ? "" : $"s{i % 30}")},c{i % 90},"
            + $"{i % 4},{1 + i % 30 % 3},{(i < 2990 ? i % 2 == 0 ? "north" : "south" : "North")}");
        new Random(1).Shuffle(rows);
        foreach ((int index, string[] part) in rows.Chunk(1100).Index())
            File.WriteAllLines(files.PathOf($"part{index}.csv"), ["y,x,a,b,w,v,f", .. part]);
        var options = new FitOptions
        {
            Details = FitDetails.All,
            Weights = "w",
            LevelWeights = new Dictionary<string, string> { ["a"] = "v" },
        };
        GlmmFit Fit(FitOptions how) => Glmm.Fit("y ~ x + f + (1 | a) + (1 | b)", Table.Read(files.PathOf("*.csv")), Family.Poisson(), how);
        GlmmFit whole = Fit(options);
        Assert.Contains(whole.Warnings, warning => warning.Code == "labels");
        Assert.True(whole.IncompleteRows > 0);
        GlmmFit streamed = Fit(options with { DataRoom = Room });
        SameFit.Require(whole, streamed);
        JsonNode Predict(GlmmFit fit) =>
            JsonSerializer.SerializeToNode(fit.Predict(Table.Read(files.PathOf("part0.csv")))["se"].Where(double.IsFinite));
        SameFit.Require(Predict(whole), Predict(streamed));
    }

    [Theory]
    [InlineData("nested", 6e5)]
    [InlineData("prior", 1.7e5)]
    [InlineData("classes", 2e4)]
    public void Unit_effects_and_profile_intervals_are_those_of_the_fit_in_memory(string name, double room)
    {
        FitOptions Detailed(FitOptions options) =>
            options with { Details = FitDetails.All, Intervals = name == "nested" ? IntervalMethod.Profile : IntervalMethod.Wald };
        SameFit.Require(ScaleCase.All[name].Fit(Detailed), ScaleCase.All[name].Fit(options => Detailed(options) with { DataRoom = room }));
    }

    [Fact, Trait("Category", "Exhaustive")]
    public void A_device_takes_streamed_batches()
    {
        GlmmFit Fit(string device, double? room) =>
            ScaleCase.All["ordinal"].Fit(options =>
                options with { Device = device, DataRoom = room, Details = FitDetails.None, Points = 3 });
        SameFit.Require(Fit("cpu", null), Fit("ilgpu-cpu", 2e4), "device");
    }

    [Fact]
    public void A_column_that_turns_out_to_be_text_is_dealt_again()
    {
        Table table = Open("y,f,g", Rows(40_000, i => $"{i % 3},{(i < 17_000 ? "1" : i % 2 == 0 ? "a" : "b")},{i % 101}"));
        GlmmFit Fit(double? room) => Glmm.Fit("y ~ factor(f) + (1 | g)", table, Family.Gaussian(), new() { DataRoom = room });
        SameFit.Require(Fit(null), Fit(2e6));
    }

    [Theory]
    [InlineData("(1 | a) + (1 | b)")]
    [InlineData("(1 | b) + (1 | a)")]
    public void One_row_that_crosses_two_parts_is_found(string groups)
    {
        Table table = Open("y,a,b", Rows(5000, i => $"{i * i % 7 + i / 100 % 3 + i / 10 % 4},{(i == 4000 ? 7 : i / 100)},{i / 10}"));
        GlmmFit Fit(double? room) =>
            Glmm.Fit($"y ~ {groups}", table, Family.Gaussian(), new() { DataRoom = room, Details = FitDetails.Fingerprint });
        GlmmFit inParts = Fit(Room);
        Assert.Equal(50, inParts.Quadrature.Crossed.Effects);
        SameFit.Require(Fit(null), inParts);
    }

    [Fact]
    public void A_crossing_row_that_is_dropped_does_not_count()
    {
        Table table = Open("y,a,b", Rows(2000, i => i == 1900 ? "NA,7,190" : $"{i % 3},{i / 100},{i / 10}"));
        Assert.Equal(1999, Glmm.Fit("y ~ (1 | b) + (1 | a)", table, Family.Poisson(), new() { DataRoom = Room }).Observations);
    }

    [Fact]
    public void A_bad_value_is_named_by_its_line()
    {
        Assert.Contains("line 1502 of", Refusal("y ~ (1 | g)", Open("y,g", Rows(2000, i => $"{(i == 1500 ? -1 : i % 3)},{i % 50}"))));
        Assert.Contains("no rows", Refusal("y ~ (1 | g)", Open("y,g", [])));
        Assert.Contains("missing in all", Refusal("y ~ (1 | g) + (1 | h)", Open("y,g,h", ["NA,1,1", "NA,2,2"])));
    }

    [Fact]
    public void What_cannot_fit_is_refused_with_its_size()
    {
        Assert.Contains(
            "1,500 rows of g 'big'", Refusal("y ~ (1 | g)", Open("y,g", Rows(2000, i => $"{i % 3},{(i < 500 ? i % 50 : "big")}"))));
        Assert.Contains(
            "the effects of 2,000 units", Refusal("y ~ (1 | g)", Open("y,g", Rows(2000, i => $"{i % 3},{i}")), FitDetails.Effects));
        ToolRun run = ToolRun.Of([.. ScaleCase.All["gamma"].Arguments, "--memory", "1MB"]);
        Assert.Equal(2, run.Exit);
        Assert.Matches(@"^error: The memory bound of 1 MB is too small .* Raise --memory to [\d.]+ [MG]B or more\.\s$", run.Error);
    }

    [SkippableTheory]
    [InlineData("binomial", "school=600,class=25", "10-30", 90, true)]
    [InlineData("gaussian", "school=2000,class=100", "1-2", 70, false)]
    public void The_process_stays_under_the_bound(string family, string units, string rows, int megabytes, bool effects)
    {
        const string Formula = "y ~ x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + (1 | school/class)";
        string data = files.PathOf("data.csv"), peak = files.PathOf("peak");
        Assert.Equal(0, ToolRun.Of("simulate", Formula, "--family", family, "--units", units, "--rows", rows, "--output", data).Exit);
        string[] outputs = effects
            ? ["--json", "--effects", files.PathOf("effects.csv"), "--save", files.PathOf("model.json")]
            : ["--json"];
        string[] timed = [ToolProcess.Require("time"), "-f", "%M", "-o", peak, .. ToolProcess.Tool];
        (ToolRun Run, double Megabytes) Fit(params string[] flags) => (
            ToolProcess.Run([.. timed, "fit", data, Formula, "--family", family, .. outputs, .. flags]),
            double.Parse(File.ReadAllLines(peak)[^1], CultureInfo.InvariantCulture) * 1024 / 1e6);
        (ToolRun whole, double unbounded) = Fit();
        (ToolRun streamed, double bounded) = Fit("--memory", $"{megabytes}MB");
        SameFit.Require(whole.Json, streamed.Json);
        Assert.True(bounded <= megabytes && megabytes < unbounded, $"{bounded} MB with the bound, and {unbounded} MB without");
    }

    private static string[] Rows(int count, Func<int, string> row) => [.. Enumerable.Range(0, count).Select(row)];

    private static Table Open(string header, string[] rows) => TableFiles.Open(string.Join('\n', [header, .. rows]));

    private static string Refusal(string formula, Table table, FitDetails details = FitDetails.None) =>
        TableFiles.Refusal(() => Glmm.Fit(formula, table, Family.Poisson(), new() { DataRoom = Room, Details = details }));
}
