using System.Text.Json.Nodes;
using GpuGlmm.Tests.Scale;
using GpuGlmm.Tests.Support;
using GpuGlmm.Tests.Tables;

namespace GpuGlmm.Tests.Cli;

/// <summary>What becomes of a user's files. Each case is a line of bash, run in a folder with data.csv and the fit model.json.</summary>
public sealed class OutputFileTests : IDisposable
{
    private const string Formula = "y ~ x + town + (1 | g)";

    private readonly TableFiles files = new();

    public OutputFileTests()
    {
        static string Row(int i) =>
            FormattableString.Invariant($"{Math.Sin(i * i) + i % 10:F3},{i % 7},{(i % 3 == 0 ? "Łódź" : "Bern")},{i % 10}\n");
        string data = files.Write("data.csv", "y,x,town,g\n" + string.Concat(Enumerable.Range(0, 200).Select(Row)));
        Assert.Equal(0, ToolRun.Of("fit", data, Formula, "--family", "gaussian", "--save", files.PathOf("model.json")).Exit);
    }

    public void Dispose() => files.Dispose();

    [SkippableTheory]
    [InlineData("ln -s data.csv out; fit data.csv --save out")]
    [InlineData("ln data.csv out; fit data.csv --effects out")]
    [InlineData("ln -s . here; fit data.csv --report here/data.csv")]
    [InlineData("mkdir -p a/b; ln -s a/b deep; ln -s ../../data.csv a/b/out; fit data.csv --checkpoint deep/out")]
    [InlineData("mkdir parts; ln -s ../data.csv parts/1.csv; fit parts --save data.csv")]
    [InlineData("fit 'd*.csv' --save data.csv")]
    [InlineData("fit - --save data.csv <data.csv")]
    [InlineData("fit /dev/stdin --save data.csv <data.csv")]
    [InlineData("fit data.csv >>data.csv")]
    [InlineData("fit data.csv --save /dev/fd/7 7>>data.csv")]
    [InlineData("ln model.json out; tool predict model.json data.csv --output out")]
    [InlineData("ln -s model.json out; tool report model.json --output out")]
    [InlineData("tool compare model.json model.json >>model.json")]
    [InlineData("tool eiv data.csv 'y ~ x' --reliability x=0.9 --true-values ./data.csv")]
    [InlineData("cp data.csv rows.csv; tool eiv rows.csv 'y ~ x' --error-covariance data.csv --true-values data.csv")]
    [InlineData("ln -s new out; fit data.csv --save new --report out")]
    [InlineData("fit data.csv --save out >out")]
    public void No_output_overwrites_an_input_or_another_output(string line)
    {
        (string data, string model) = (Read("data.csv"), Read("model.json"));
        Assert.Contains("overwrite", OnlyError(Shell(line)));
        Assert.Equal((data, model), (Read("data.csv"), Read("model.json")));
    }

    [SkippableTheory]
    [InlineData("ln -s gone/model out; fit data.csv --save out", "gone/model, whose folder does not exist")]
    [InlineData("ln -s out out; fit data.csv --save out", "symbolic links")]
    [InlineData("fit data.csv --report data.csv/out", "directory")]
    [InlineData("fit data.csv --effects out.xlsx", "Excel opens .csv")]
    [InlineData("fit data.csv --save /dev/fd/7 7<model.json", "not open for writing")]
    [InlineData("mkfifo out; fit data.csv --checkpoint out", "regular file")]
    public void An_output_that_cannot_be_written_is_refused_before_the_fit(string line, string cause)
    {
        ToolRun run = Shell(line);
        Assert.Contains(cause, OnlyError(run));
        Assert.Equal("", run.Out);
    }

    [Fact]
    public void The_library_does_not_write_predictions_over_their_data()
    {
        (GlmmFit fit, Table data) = (Glmm.Load(files.PathOf("model.json")), Table.Read(files.PathOf("*.csv")));
        Assert.Contains("overwrite", TableFiles.Refusal(() => fit.WritePredictions(data, files.PathOf("data.csv"))));
        Assert.StartsWith("y,x,town,g", Read("data.csv"));
    }

    [SkippableFact]
    public void Pipes_devices_links_and_permissions_stay_as_they_are()
    {
        ToolRun run = Shell("""
            mkfifo pipe; timeout 60 cat pipe >piped &
            echo old >private; chmod 640 private; ln -s private link
            fit data.csv --save pipe --effects link --report /dev/null --checkpoint /dev/null >/dev/null; wait
            test -p pipe && test -L link && test -c /dev/null && ls -l private
            """);
        Assert.StartsWith("-rw-r-----", run.Out);
        Assert.Equal(Formula, Glmm.Load(files.PathOf("piped")).Formula);
        Assert.Equal(11, File.ReadAllLines(files.PathOf("private")).Length);
    }

    [SkippableFact]
    public void Descriptors_are_written_after_what_they_hold()
    {
        Assert.Equal(0, Shell("{ echo first; fit data.csv --json --effects /dev/stdout --save >(cat >saved); wait $!; } >log").Exit);
        string[] parts = Read("log").Split("\n}\n");
        Assert.StartsWith("first\n{", parts[0]);
        Assert.Equal(11, parts[1].Count(c => c == '\n'));
        Assert.Equal(Formula, Glmm.Load(files.PathOf("saved")).Formula);
    }

    /// <summary>The runtime starts under a small limit on file size only if it does not map its code through a file.</summary>
    [SkippableTheory]
    [InlineData("ulimit -f 2; DOTNET_EnableWriteXorExecute=0 fit data.csv --save earlier --effects effects.csv", "too large")]
    [InlineData("fit data.csv --save /dev/full --report /dev/full --effects effects.csv", "No space left")]
    [InlineData("exec 7> >(true); wait $!; fit data.csv --save /dev/fd/7 --effects effects.csv", "Broken pipe")]
    public void A_failed_write_loses_nothing_else(string line, string cause)
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "Only Linux has a device that is always full.");
        files.Write("earlier", "earlier work");
        ToolRun run = Shell(line);
        Assert.Contains(cause, OnlyError(run));
        Assert.Contains("(Intercept)", run.Out);
        Assert.Equal("earlier work", Read("earlier"));
        Assert.Equal(
            ["data.csv", "earlier", "effects.csv", "model.json"], Directory.GetFiles(files.Folder).Select(Path.GetFileName).Order());
    }

    [SkippableTheory]
    [InlineData("fit data.csv --save saved >/dev/full", 2)]
    [InlineData("exec 7> >(true); wait $!; fit data.csv --save saved >&7", 0)]
    public void The_model_is_saved_although_the_result_cannot_be_printed(string line, int exit)
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "Only Linux has a device that is always full.");
        Assert.Equal(exit, Shell(line).Exit);
        Assert.Equal(Formula, Glmm.Load(files.PathOf("saved")).Formula);
    }

    [SkippableFact]
    public void A_parquet_file_that_cannot_be_finished_leaves_nothing()
    {
        ToolRun run = Shell("ulimit -f 2; DOTNET_EnableWriteXorExecute=0 tool predict model.json data.csv --output out.parquet");
        Assert.Contains("out.parquet: it is too large", OnlyError(run));
        Assert.Equal(2, Directory.GetFiles(files.Folder).Length);
    }

    [SkippableFact]
    public void Redirected_text_is_utf8_in_any_locale()
    {
        Shell("export LC_ALL=en_US.ISO-8859-1; fit data.csv --json >out; fit Łódź.csv 2>log");
        Assert.Equal("townŁódź", (string)JsonNode.Parse(Read("out"))["fixed"][2]["name"]);
        Assert.StartsWith("error: The file 'Łódź.csv'", Read("log"));
    }

    private static string OnlyError(ToolRun run)
    {
        Assert.True(run.Exit == 2, $"exit {run.Exit}: {run.Error}");
        return Assert.Single(run.Error.Split('\n', StringSplitOptions.RemoveEmptyEntries));
    }

    private string Read(string name) => System.Text.Encoding.UTF8.GetString(File.ReadAllBytes(files.PathOf(name)));

    private ToolRun Shell(string line)
    {
        Skip.If(OperatingSystem.IsWindows(), "The cases are written for bash.");
        string script = $$"""
            cd "$1"; dll=$2
            tool() { dotnet "$dll" "$@"; }
            fit() { tool fit "$1" '{{Formula}}' --family gaussian "${@:2}"; }
            {{line}}
            """;
        return ToolProcess.Run(["bash", "-c", script, "bash", files.Folder, ToolProcess.Tool[1]]);
    }
}
