using System.Text.RegularExpressions;
using GpuGlmm.Tests.Support;

namespace GpuGlmm.Tests;

/// <summary>The rules of the source tree that neither the compiler nor the formatter keeps.</summary>
public class LayoutTests
{
    private static readonly string Library = Path.Combine(Repository.Root, "src", "GpuGlmm");

    private static readonly string[] Folders =
    [
        .. Regex.Matches(File.ReadAllText(Path.Combine(Repository.Root, "docs", "architecture.md")), @"\| `src/GpuGlmm/(\w+)`")
            .Select(row => row.Groups[1].Value),
    ];

    [Fact]
    public void The_architecture_page_lists_every_folder_of_the_library() =>
        Assert.Equal(
            Sources(Library).Select(file => Path.GetRelativePath(Library, file).Split(Path.DirectorySeparatorChar))
                .Where(path => path.Length > 1).Select(path => path[0]).Distinct().Order(),
            Folders.Order());

    [Fact]
    public void A_folder_uses_only_those_before_it() => Assert.Empty(Uses(Folders));

    [Fact]
    public void The_reverse_order_is_caught_by_namespace_and_by_public_type()
    {
        List<string> uses = Uses([.. Folders.Reverse()]);
        Assert.Contains("BatchPacker.cs in Backends uses GpuGlmm.Design", uses);
        Assert.Contains("FitReports.cs in Reports uses GlmmFit", uses);
    }

    /// <summary>Tables and Scale call native libraries, and Scale reads batches straight into their buffers.</summary>
    [Fact]
    public void Pointers_stay_in_the_kernels_and_the_backends() => Assert.Empty(
        Mentions(@"\bunsafe\b", [.. Folders.Except(["Backends", "Tables", "Scale"])]));

    [Fact]
    public void Inference_and_reports_do_not_ask_how_a_fit_was_made() =>
        Assert.Empty(Mentions(@"\b(IsLinear|IsNormal|\w+Estimator|Quadrature(Objective|Estimate))\b", "Inference", "Reports"));

    [Fact]
    public void No_line_is_longer_than_the_editor_settings_allow()
    {
        string settings = File.ReadAllText(Path.Combine(Repository.Root, ".editorconfig"));
        int longest = int.Parse(Regex.Match(settings, @"max_line_length = (\d+)").Groups[1].ValueSpan, null);
        Assert.Empty(
            from folder in new[] { "kernels", "src", "tests", "benchmarks" }
            from file in Sources(Path.Combine(Repository.Root, folder))
            from line in File.ReadLines(file).Index()
            where line.Item.Length > longest
            select $"{Path.GetFileName(file)}:{line.Index + 1}");
    }

    private static IEnumerable<string> Mentions(string pattern, params string[] folders) =>
        folders.SelectMany(folder => Sources(Path.Combine(Library, folder))).Where(file => Regex.IsMatch(Code(file), pattern));

    /// <summary>Each use of a later folder. Public types share one namespace, so they are looked for by name.</summary>
    private static List<string> Uses(string[] order)
    {
        var uses = new List<string>();
        var later = new List<string> { nameof(Glmm) };
        foreach (string folder in order.Reverse())
        {
            var files = Sources(Path.Combine(Library, folder)).ToDictionary(file => file, Code);
            var names = new Regex($@"(?<![.\w])({string.Join('|', later.Select(Regex.Escape))})\b");
            uses.AddRange(files.SelectMany(file => names.Matches(file.Value)
                .Select(use => $"{Path.GetFileName(file.Key)} in {folder} uses {use.Value}")));
            later.Add($"GpuGlmm.{folder}");
            later.AddRange(files.Values.Where(code => code.Contains("namespace GpuGlmm;", StringComparison.Ordinal))
                .SelectMany(code => Regex.Matches(code, @"^\w[a-z ]* (?:class|record|struct|enum|interface) (\w+)", RegexOptions.Multiline))
                .Select(declaration => declaration.Groups[1].Value));
        }

        return uses;
    }

    /// <summary>A file without its comments and strings.</summary>
    private static string Code(string file) => Regex.Replace(File.ReadAllText(file), @"//.*|""(\\.|[^""\\\n])*""", "");

    private static IEnumerable<string> Sources(string folder) => Directory.EnumerateFiles(folder, "*.cs", SearchOption.AllDirectories)
        .Where(file => !Path.GetRelativePath(folder, file).Split(Path.DirectorySeparatorChar).Contains("obj"));
}
