namespace GpuGlmm.Tables;

/// <summary>The values of one column. Arrays may be the caller's own, so they are never written to.</summary>
internal abstract class Column(string name)
{
    public string Name { get; } = name;

    public abstract int Length { get; }

    public abstract bool IsMissing(int row);
}

/// <summary>Numbers, with NaN for a missing value. A logical column holds true as 1 and false as 0.</summary>
internal sealed class NumericColumn(string name, double[] values, bool isLogical = false) : Column(name)
{
    public double[] Values { get; } = values;

    public bool IsLogical { get; } = isLogical;

    /// <summary>Whether the numbers are dates, as days since 1 January 1970.</summary>
    public bool IsDate { get; init; }

    public override int Length => Values.Length;

    public override bool IsMissing(int row) => double.IsNaN(Values[row]);
}

/// <summary>Text, as codes into the distinct labels, which are in order of first appearance.</summary>
internal sealed class TextColumn(string name, int[] codes, IReadOnlyList<string> labels) : Column(name)
{
    public const int Missing = -1;

    public int[] Codes { get; } = codes;

    /// <summary>Each access may make a new string, since a million labels are kept as bytes.</summary>
    public IReadOnlyList<string> Labels { get; } = labels;

    /// <summary>Whether the file holds numbers, and these are their value labels.</summary>
    public bool HasValueLabels { get; init; }

    public override int Length => Codes.Length;

    public override bool IsMissing(int row) => Codes[row] == Missing;
}
