using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>A figure with what its variance needs: g' V g + Slope² × the row's <see cref="LinearRow.Spread"/>.</summary>
/// <param name="Value">The figure.</param>
/// <param name="Gradient">g, its gradient in ψ.</param>
/// <param name="Slope">Its derivative in η.</param>
internal readonly record struct Predicted(double Value, double[] Gradient, double Slope)
{
    public Predicted Minus(Predicted other) => new(Value - other.Value, Dense.Add(Gradient, other.Gradient, -1), Slope - other.Slope);
}

/// <summary>
/// The response's mean at a row, or for ordered categories a cumulative probability F(threshold - η). For the population it is
/// <code>
/// Σ_k w_k E[F(η + z' m_k + sqrt(z' Covariance z) Z)]
/// </code>
/// where k runs over the components of the <see cref="SummedEffects"/>.
/// </summary>
internal sealed class RowMeans(FamilyModel family, FittedModel model, LinearRow row)
{
    private readonly FurtherPredictors further = new(family, model.Spec.Shape, model.Estimates);
    private readonly SummedEffects population = SummedEffects.Of(model);
    private readonly double[][] thresholdSlopes = model.ThresholdSlopes(family);

    /// <summary>On the internal scale; empty unless the response is ordered.</summary>
    public double[] Thresholds { get; } = family.Response == ResponseKind.Ordered ? model.Auxiliary(family) : [];

    /// <summary>The distribution of the loaded row's response, given η.</summary>
    public RowDistribution Distribution => further.At(row.Source.Rows, row.Source.Row);

    /// <summary>The mean, or P(Y ≤ category), at the row's η or averaged over the population.</summary>
    public Predicted At(int category, bool averaged)
    {
        bool ordered = Thresholds.Length > 0;
        double[] gradient = new double[model.Estimates.Length];
        if (ordered && (category < 0 || category >= Thresholds.Length))
            return new Predicted(category < 0 ? 0 : 1, gradient, 0);
        SummedEffects summed = averaged ? population : SummedEffects.None;
        double[] z = averaged ? Array.ConvertAll(model.Spec.Shape.Random, column => row.Source.Rows.Value(column, row.Source.Row)) : [];
        double[] byCovariance = new double[z.Length * z.Length];
        double sign = ordered ? -1 : 1, start = (ordered ? Thresholds[category] : 0) + sign * row.Eta;
        double variance = Math.Max(summed.Effects.NormalVariance(z), 0), value = 0, slope = 0, byLogDispersion = 0;
        RowDistribution response = Distribution;
        for (int k = 0; k < summed.Effects.Weights.Length; k++)
        {
            double weight = summed.Effects.Weights[k];
            Average<double> average = response.MeanOver(start + sign * Dense.Dot(z, summed.Effects.Means[k]), variance);
            (value, slope) = (value + weight * average.Mean, slope + weight * average.Slope);
            byLogDispersion += weight * average.ByLogDispersion;
            for (int e = 0; e < byCovariance.Length; e++)
                byCovariance[e] = average.Curvature / 2 * z[e / z.Length] * z[e % z.Length];
            summed.AddGradient(k, average.Mean, Dense.Scale(z, sign * average.Slope), byCovariance, gradient);
        }

        for (int i = 0; i < gradient.Length; i++)
            gradient[i] += slope * (sign * row.Gradient[i] + (ordered ? thresholdSlopes[category][i] : 0));
        if (response.Zeros != ZeroKind.None)
            further.AddGradient(row.Source.Rows, row.Source.Row, byLogDispersion, -response.Zero * value, gradient);
        return new Predicted(value, gradient, sign * slope);
    }

    public double StandardError(Predicted figure) =>
        double.Hypot(model.StandardError(figure.Gradient), figure.Slope * Math.Sqrt(row.Spread));
}
