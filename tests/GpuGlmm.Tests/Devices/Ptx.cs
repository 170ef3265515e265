using System.Text.RegularExpressions;

namespace GpuGlmm.Tests.Devices;

/// <summary>What the PTX of a kernel must not contain.</summary>
internal static class Ptx
{
    private static readonly (string Fault, Regex Pattern)[] Forbidden =
    [
        ("a call", new(@"\bcall\b|\.func\b")),
        ("local memory", new(@"\.local\b")),
        ("an atomic", new(@"\b(atom|red)\.")),
        ("a warp operation", new(@"\b(shfl|vote)\.|WARP_SZ|%laneid")),
        ("a vector load or store", new(@"\b(ld|st)\.[\w.]*v[24]\.")),
        ("an approximate instruction", new(@"\.approx\b")),

        // Every CORDIC exp or log starts by rotating through atanh ½.
        ("CORDIC code", new("0d[3B]FE193EA|0f[3B]F0C9F5")),
    ];

    /// <summary>What a kernel has that it must not, anywhere in it.</summary>
    public static IEnumerable<string> Faults(string ptx) => Forbidden.Where(rule => rule.Pattern.IsMatch(ptx)).Select(rule => rule.Fault);
}
