namespace GpuGlmm.Tables;

/// <summary>How a fit read a column, so that new data can be read in the same way.</summary>
/// <param name="Labels">The labels that it knows. There are none if it took the column as numbers.</param>
/// <param name="Codes">The code of each label, if they were value labels.</param>
internal sealed record Coding(string[] Labels, double[] Codes)
{
    public static Coding Numbers { get; } = new([], []);
}
