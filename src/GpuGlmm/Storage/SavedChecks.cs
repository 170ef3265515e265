using GpuGlmm.Inference;

namespace GpuGlmm.Storage;

/// <summary>The saved form of <see cref="QuantileResiduals"/>.</summary>
internal sealed record SavedQuantileResiduals(double[] Histogram, SavedTotal? Squares, SavedTotal? Zeros)
{
    public static SavedQuantileResiduals? Of(QuantileResiduals? sums) =>
        sums is null ? null : new(sums.Histogram, SavedTotal.Of(sums.Squares), SavedTotal.Of(sums.Zeros));

    public QuantileResiduals Restore() => new(Histogram, Squares?.Restore(), Zeros?.Restore());
}

internal sealed record SavedTotal(double Observed, double Expected, double Variance)
{
    public static SavedTotal? Of(ExpectedTotal? total) => total is null ? null : new(total.Observed, total.Expected, total.Variance);

    public ExpectedTotal Restore() => new(Observed, Expected, Variance);
}

/// <summary>The saved form of a fit's average marginal effects, which are over its own rows and at no set values.</summary>
internal sealed record SavedMargin(SavedCoefficient Value, string? Effect, string? Category)
{
    public static SavedMargin Of(Margin margin) => new(SavedCoefficient.Of(margin.Value), margin.Effect, margin.Category);

    public Margin Restore() => new(SavedCoefficient.Restore(Value), Effect, [], Category);
}
