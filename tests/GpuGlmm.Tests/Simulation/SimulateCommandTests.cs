using GpuGlmm.Numerics;
using GpuGlmm.Simulation;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Simulation;

public sealed class SimulateCommandTests : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory();

    public void Dispose() => folder.Delete(recursive: true);

    [Theory]
    [InlineData("data.csv", "gamma")]
    [InlineData("data.csv", "gaussian")]
    [InlineData("data.csv.gz", "negbin")]
    [InlineData("data.parquet", "gamma")]
    public void A_file_holds_exactly_the_table_in_memory(string name, string family)
    {
        const string Formula = "y ~ x + w + f + (x | a/b)";
        string path = Simulate(name, Formula, $"--family {family} --units a=6,b=2-4 --rows 3-9 --coef -1,0.3,0,0,1 --coef w=2 "
            + "--sd a=0.7,0.4,a:b=1,0.5 --corr b=-1 --factor f=3 --between w=a --dispersion 0.1 --seed 5");
        var options = new SimulationOptions
        {
            Levels = [new("a", 6) { Sds = [0.7, 0.4], Covariates = ["w"] }, new("b", new(2, 4)) { Sds = [1, 0.5], Correlations = [-1] }],
            Rows = new(3, 9),
            Coefficients = [-1, 0.3, 2, 0, 1],
            Factors = new Dictionary<string, int> { ["f"] = 3 },
            Dispersion = 0.1,
            Seed = 5,
        };

        Table file = Table.Read(path), memory = new Simulator(Formula, Family.Parse(family), options).ToTable();

        Assert.Equal(["y", "x", "w", "f", "a", "b"], file.ColumnNames);
        Assert.All(["y", "x", "w", "a", "b"], column =>
            Assert.Equal(SimulatorTests.Numbers(memory, column), SimulatorTests.Numbers(file, column)));
    }

    [Fact]
    public void The_seed_decides_the_bytes()
    {
        byte[] Bytes(int seed) =>
            File.ReadAllBytes(Simulate("data.csv", "y ~ x + (1 | g)", $"--family poisson --units g=9000 --rows 5-25 --seed {seed}"));
        Assert.Equal(Bytes(1), Bytes(1));
        Assert.NotEqual(Bytes(1), Bytes(2));
    }

    /// <summary>The first outputs of SplitMix64 from the state 0 are published with the algorithm.</summary>
    [Fact]
    public void The_generator_is_SplitMix64()
    {
        var random = new RandomStream(unchecked((long)(0 - 0x9E3779B97F4A7C15)), "");
        Assert.All([0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4UL], bits => Assert.Equal(Math.ScaleB(bits >> 11, -53), random.NextDouble()));
    }

    [Theory]
    [InlineData("y ~ x + (1 | g)", "--family poisson --units g=5", "--rows is missing")]
    [InlineData("y ~ x + (1 | g)", "--family poisson --rows 5", "units of 'g' is missing")]
    [InlineData("y ~ x + (1 | a/b)", "--family poisson --rows 5 --units b=2,a=3", "outermost inwards")]
    [InlineData("y ~ x", "--family poisson --rows 9-3", "rising range")]
    [InlineData("y ~ x", "--family poisson --rows many", "--rows takes")]
    [InlineData("y ~ x", "--family poisson --rows 5 --coef 1", "need 2 values, not 1: (Intercept), x")]
    [InlineData("y ~ age", "--family poisson --rows 5 --coef aeg=1", "Did you mean 'age'")]
    [InlineData("y ~ x", "--family poisson --rows 5 --coef 900,0", "out of range in simulated row 1")]
    [InlineData("y ~ x", "--family poisson --rows 5 --dispersion 2", "no dispersion")]
    [InlineData("y ~ x", "--family ordinal --rows 5 --thresholds 1,0", "rising thresholds")]
    [InlineData("y ~ x", "--family binomial --rows 5 --trials 4", "cbind(y, n - y)")]
    [InlineData("cbind(s, f) ~ x", "--family binomial --rows 5", "number of trials")]
    [InlineData("log(y) ~ x", "--family gaussian --rows 5", "can't be simulated")]
    [InlineData("y ~ factor(f)", "--family gaussian --rows 5", "--factor f=3")]
    [InlineData("y ~ x", "--family gaussian --rows 5 --factor f=3", "'f' is not a covariate")]
    [InlineData("y ~ (x | g)", "--family poisson --rows 5 --units g=5 --sd g=1", "need 2 values")]
    [InlineData("y ~ (x | g)", "--family poisson --rows 5 --units g=5 --sd h=1,1", "not in --units")]
    [InlineData("y ~ (x | g)", "--family poisson --rows 5 --units g=5 --corr g=1.1", "impossible")]
    [InlineData("y ~ (x || g)", "--family poisson --rows 5 --units g=5 --corr g=0.5", "fixes the correlation")]
    public void Bad_input_gets_one_message_and_no_file(string formula, string flags, string message)
    {
        var run = ToolRun.Of(["simulate", formula, .. flags.Split(' '), "--output", Path.Combine(folder.FullName, "data.csv")]);
        Assert.Equal(2, run.Exit);
        Assert.Contains(message, run.Error, StringComparison.Ordinal);
        Assert.Empty(folder.GetFiles());
    }

    private string Simulate(string name, string formula, string flags)
    {
        string path = Path.Combine(folder.FullName, name);
        Assert.Equal(new ToolRun(0, "", ""), ToolRun.Of(["simulate", formula, .. flags.Split(' '), "--output", path]));
        return path;
    }
}
