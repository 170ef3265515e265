using GpuGlmm.Inference;
using GpuGlmm.Numerics;

namespace GpuGlmm;

/// <summary>The covariance of all of a fit's estimates, on the scale that they are reported on.</summary>
public sealed class EstimateCovariance
{
    private readonly double[][] matrix;

    internal EstimateCovariance(GlmmFit fit)
    {
        List<(Quantity Quantity, Coefficient Coefficient)> all = Quantity.All(fit);
        double[][] spread = Dense.Sandwich(ReportedValues.Gradients(fit, all.ConvertAll(one => one.Quantity)), fit.Model.Covariance);
        bool Known(int i) => all[i].Coefficient.StandardError is not null;
        matrix = Dense.Matrix(all.Count, all.Count, (i, j) => Known(i) && Known(j) ? spread[Math.Max(i, j)][Math.Min(i, j)] : double.NaN);
        Names = all.ConvertAll(one => one.Quantity.Label(fit, one.Coefficient)).AsReadOnly();
    }

    /// <summary>
    /// The estimates' names. The fixed effects come first, and SDs and correlations are named as in lme4's <c>confint</c>:
    /// <c>sd_Days|Subject</c> and <c>cor_Days.(Intercept)|Subject</c>.
    /// </summary>
    public IReadOnlyList<string> Names { get; }

    /// <summary>The covariance of two estimates. It is NaN if either has no standard error.</summary>
    public double this[int row, int column] => matrix[row][column];
}
