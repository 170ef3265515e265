using GpuGlmm.Tables;
using GpuGlmm.Tests.Support;
using static GpuGlmm.Tests.Tables.StatisticsFileTests;
using static GpuGlmm.Tests.Tables.TableFiles;

namespace GpuGlmm.Tests.Tables;

/// <summary>The files of write-schools.py hold the same rows with different value labels, so all must give the same results.</summary>
public sealed class ValueLabelTests : IDisposable
{
    private const string Formula = "score ~ factor(arm) + (1 | school)";

    private readonly TableFiles files = new();

    [SkippableTheory]
    [InlineData("named", "partly")]
    [InlineData("named", "bare")]
    [InlineData("named", "csv")]
    [InlineData("named", "named", "", "--no-value-labels")]
    [InlineData("partly", "named")]
    [InlineData("bare", "named")]
    [InlineData("csv", "named")]
    [InlineData("named", "named", "--no-value-labels")]
    [InlineData("csv", "encoded")]
    [InlineData("encoded", "csv")]
    [InlineData("encoded", "bare")]
    [InlineData("encoded", "encoded", "--no-value-labels")]
    public void New_data_are_read_as_the_fit_read_its_own(string fitted, string other, string fitFlag = "", string otherFlag = "")
    {
        string model = files.PathOf("model.json");
        Run("fit", Schools(fitted), Formula, "--family", "gaussian", "--save", model, fitFlag);
        foreach (string[] command in (string[][])[["predict"], ["draw", "--conditional"], ["posterior"]])
            Assert.Equal(Output([.. command, model, Schools(fitted), fitFlag]), Output([.. command, model, Schools(other), otherFlag]));
        Assert.Empty(Glmm.Load(model).Predict(Table.Read(Schools(other))).Warnings);
        Assert.Equal(Run("margins", model, Schools(fitted), fitFlag), Run("margins", model, Schools(other), otherFlag));
    }

    [SkippableTheory]
    [InlineData("score ~ arm + (1 | school)", "named", "bare")]
    [InlineData("score ~ arm + (1 | school)", "bare", "named")]
    [InlineData("score ~ log(arm) + (1 | school)", "csv", "named")]
    [InlineData("score ~ I(arm == 'low') + (1 | school)", "named", "partly")]
    public void A_covariate_stays_a_factor_or_a_number(string formula, string fitted, string other)
    {
        GlmmFit fit = Glmm.Fit(formula, Table.Read(Schools(fitted)), Family.Gaussian());
        Assert.Equal(fit.Predict(Table.Read(Schools(fitted)))["prediction"], fit.Predict(Table.Read(Schools(other)))["prediction"]);
    }

    [SkippableTheory]
    [InlineData("named", "partly", "Oak")]
    [InlineData("partly", "named", "Oak")]
    [InlineData("bare", "named", "Oak")]
    [InlineData("csv", "named", "Oak")]
    [InlineData("bare", "partly", "1")]
    [InlineData("encoded", "csv", "1")]
    public void The_files_of_a_table_share_their_labels(string first, string second, string firstSchool)
    {
        string[] schools = Texts(Together(first, second), "school");
        Assert.Equal(schools[..48], schools[48..]);
        Assert.Equal((firstSchool, 6), (schools[0], schools.Distinct().Count()));
    }

    [SkippableFact]
    public void Files_that_number_their_labels_differently_are_joined_by_label_or_refused()
    {
        Assert.Equal(12, Texts(Together("named", "encoded"), "school").Distinct().Count());
        Assert.Contains("different value labels to the same codes", Refusal(() => Texts(Together("partly", "encoded"), "school")));
    }

    [SkippableTheory]
    [InlineData("visits ~ score")]
    [InlineData("visits ~ score", "--memory", "100GB")]
    [InlineData("school ~ log(visits + 1)")]
    public void Labels_where_numbers_are_needed_name_the_flag(string formula, params string[] flags) => Assert.Contains(
        "read the file with --no-value-labels.", ToolRun.Of(["fit", Schools("named"), formula, "--family", "poisson", .. flags]).Error);

    [SkippableFact]
    public void A_large_float_is_copied_although_it_could_not_be_an_id()
    {
        Table table = Table.Read(Schools("bare"));
        Assert.Equal("2000000128", Texts(table, "people", ColumnRole.Copied)[0]);
        Assert.Contains("too large to tell neighbouring ids apart", Refusal(() => Texts(table, "people")));
    }

    public void Dispose() => files.Dispose();

    private static string Run(params string[] arguments)
    {
        ToolRun run = ToolRun.Of([.. arguments.Where(argument => argument.Length > 0)]);
        Assert.True(run.Exit == 0, run.Error);
        return run.Out;
    }

    private string Output(string[] arguments)
    {
        Run([.. arguments, "--output", files.PathOf("output.csv")]);
        return File.ReadAllText(files.PathOf("output.csv"));
    }

    private string Schools(string kind) => kind != "csv" ? PathOf($"schools-{kind}.dta") : files.Write("schools.csv", string.Concat(
        Enumerable.Range(0, 48).Select(row => (School: row / 8 + 1, Arm: row % 3 + 1, Noise: row * 37 % 11 / 8.0))
            .Select(row => FormattableString.Invariant($"{row.School},{row.Arm},{row.School * 5 % 7 + row.Arm + row.Noise}\n"))
            .Prepend("school,arm,score\n")));

    private Table Together(string first, string second)
    {
        File.Copy(Schools(first), files.PathOf("part-1"), overwrite: true);
        File.Copy(Schools(second), files.PathOf("part-2"), overwrite: true);
        return Table.Read(files.PathOf("part-*"));
    }
}
