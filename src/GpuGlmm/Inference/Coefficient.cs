namespace GpuGlmm;

/// <summary>One estimated quantity, on the scale of the user's data.</summary>
public sealed record Coefficient
{
    internal Coefficient(string name, double? estimate, double? standardError) =>
        (Name, Estimate, StandardError) = (name, estimate, standardError);

    /// <summary>The name that R would give it.</summary>
    public string Name { get; }

    /// <summary>Null for a column that was dropped as collinear, or a correlation with an effect that does not vary.</summary>
    public double? Estimate { get; }

    /// <summary>Null where there is none, as on the boundary.</summary>
    public double? StandardError { get; }

    /// <summary>The degrees of freedom of its t test. Null where the test is from the normal distribution.</summary>
    public double? Df { get; internal init; }

    /// <summary>The lower limit of the confidence interval. Null where there is none.</summary>
    public double? Lower { get; internal init; }

    /// <summary>The upper limit of the confidence interval. Null where there is none, or the data set no limit.</summary>
    public double? Upper { get; internal init; }
}
