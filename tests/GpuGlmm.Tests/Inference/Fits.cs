using System.Globalization;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests.Inference;

/// <summary>Data and fits that the inference tests share. Expected values from R are printed by Reference/make.R.</summary>
internal static class Fits
{
    public const string SleepSlopes = "Reaction ~ Days + (Days | Subject)";
    public const string Melanoma = "deaths ~ uvb + offset(log(expected)) + (1 | nation/region)";
    public const string Trials = "cbind(Deaths, Total - Deaths) ~ Treatment + (1 | Center)";

    public static FitOptions ThreeClasses { get; } = new() { Classes = new Dictionary<string, ClassCount> { ["Center"] = 3 } };

    public static Table Data(string name) => Table.Read(Repository.Data(name + ".csv"));

    public static GlmmFit Of(string formula, string data, string family, FitOptions options = null) =>
        Glmm.Fit(formula, Data(data), Family.Parse(family), options);

    /// <summary>An example file as its header and rows of cells.</summary>
    public static (string[] Header, List<string[]> Rows) Cells(string name)
    {
        List<string[]> lines = [.. File.ReadLines(Repository.Data(name + ".csv")).Select(line => line.Split(','))];
        return (lines[0], lines[1..]);
    }

    public static double Number(string cell) => double.Parse(cell, CultureInfo.InvariantCulture);

    /// <summary>Columns of numbers where all cells are numbers or NA, and of text otherwise.</summary>
    public static Table TableOf(string[] header, IEnumerable<string[]> rows) => Table.FromColumns([.. header.Select((name, j) =>
    {
        string[] cells = [.. rows.Select(row => row[j])];
        return cells.All(cell => cell == "NA" || double.TryParse(cell, CultureInfo.InvariantCulture, out _))
            ? (name, Array.ConvertAll(cells, cell => cell == "NA" ? double.NaN : Number(cell)))
            : (name, (Array)cells);
    })]);

    /// <summary>Every coefficient, in the order of a table of estimates.</summary>
    public static Coefficient[] All(this GlmmFit fit) =>
    [
        .. fit.Fixed, .. fit.Thresholds, .. fit.Random.SelectMany(level => level.Sds.Concat(level.Correlations)),
        .. fit.Dispersion is null ? Array.Empty<Coefficient>() : [fit.Dispersion],
    ];

    public static void Near(double? expected, double? actual, double tolerance) =>
        Assert.True(Math.Abs((expected - actual) ?? double.NaN) <= tolerance, $"expected {expected}, found {actual}");

    /// <summary>Each within a share of its expected value.</summary>
    public static void Close(IReadOnlyList<double> expected, IEnumerable<double?> actual, double share)
    {
        Assert.Equal(expected.Count, actual.Count());
        Assert.All(actual, (value, i) => Near(expected[i], value, share * Math.Abs(expected[i])));
    }

    /// <summary>A line of what Reference/after.R wrote.</summary>
    public static double[] FromR(string name) =>
    [
        .. File.ReadLines(Path.Combine(Repository.Root, "tests", "GpuGlmm.Tests", "Inference", "Reference", "after.txt"))
            .Select(line => line.Split(' ')).Single(line => line[0] == name).Skip(1).Select(Number),
    ];

    public static GlmmFit Fixture(string name) => Glmm.Load(Path.Combine(Repository.Root, "tests", "GpuGlmm.Tests", "Reports", name));

    public static string Refusal(Func<object> work) => Assert.Throws<GlmmException>(work).Message;

    /// <summary>∫ f(u) φ(u) du, on a fine grid.</summary>
    public static double OverNormal(Func<double, double> f, double step = 0.05)
    {
        double sum = 0;
        for (double u = -9; u <= 9; u += step)
            sum += f(u) * Math.Exp(-u * u / 2);
        return sum * step / Math.Sqrt(2 * Math.PI);
    }

    public static double Logistic(double eta) => 1 / (1 + Math.Exp(-eta));
}

/// <summary>A folder for one test's files.</summary>
internal sealed class OutputFolder : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("gpuglmm-");

    public string this[string name] => Path.Combine(folder.FullName, name);

    public void Dispose() => folder.Delete(recursive: true);
}
