using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Inference;

/// <summary>Gives each row the <see cref="RowDistribution"/> that a fit's dispersion and zeros imply for it.</summary>
/// <param name="family">The family.</param>
/// <param name="shape">The model's columns.</param>
/// <param name="x">ψ, in the order of <see cref="Estimation.ParameterMap"/>.</param>
internal sealed class FurtherPredictors(FamilyModel family, ModelShape shape, double[] x)
{
    /// <summary>A dispersion without a formula is the same as one with the formula ~ 1.</summary>
    public PredictorShape Dispersion { get; } = shape.Dispersion ?? new(family.Dispersion is null ? [] : [DesignColumn.One], [], 0);

    /// <summary>Where the coefficients of the zeros start in ψ.</summary>
    public int FirstZero => shape.Fixed.Length + Dispersion.Columns.Length;

    public RowDistribution At(ModelRows rows, int row) => new(
        family,
        Math.Exp(Predict(Dispersion, shape.Fixed.Length, rows, row)),
        shape.Zeros,
        shape.Zero is { } zero ? Logit.Cdf(Predict(zero, FirstZero, rows, row)) : 0);

    /// <summary>
    /// Adds to a figure's gradient in ψ, given its derivatives in the row's log dispersion and in its log odds of a zero.
    /// </summary>
    public void AddGradient(ModelRows rows, int row, double byLogDispersion, double byLogOdds, double[] gradient)
    {
        for (int j = 0; j < Dispersion.Columns.Length; j++)
            gradient[shape.Fixed.Length + j] += byLogDispersion * rows.Value(Dispersion.Columns[j], row);
        for (int j = 0; j < shape.Zero?.Columns.Length; j++)
            gradient[FirstZero + j] += byLogOdds * rows.Value(shape.Zero.Columns[j], row);
    }

    private double Predict(PredictorShape predictor, int first, ModelRows rows, int row)
    {
        double sum = 0;
        for (int j = 0; j < predictor.Columns.Length; j++)
            sum += x[first + j] * rows.Value(predictor.Columns[j], row);
        foreach (DesignColumn offset in predictor.Offsets)
            sum += rows.Value(offset, row);
        return sum;
    }
}
