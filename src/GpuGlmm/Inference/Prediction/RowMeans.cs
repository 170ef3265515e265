using GpuGlmm.Estimation;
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
/// Σ_c w_c E[F(η + m_c + sqrt(v) Z)]      v = Σ_levels z' Covariance z
/// </code>
/// where c picks one component at each level, w_c is the product of their weights and m_c the sum of their z' Mean.
/// </summary>
internal sealed class RowMeans
{
    /// <summary>The step in the log of a dispersion for the derivative of a truncated mean.</summary>
    private const double DispersionStep = 1e-6;

    private readonly FurtherPredictors further;
    private readonly FittedModel model;
    private readonly LinearRow row;
    private readonly double[][] thresholdSlopes = [];
    private readonly int[] component;

    public RowMeans(FamilyModel family, FittedModel model, LinearRow row)
    {
        further = new FurtherPredictors(family, model.Spec.Shape, model.Estimates);
        (this.model, this.row, component) = (model, row, new int[model.Levels.Length]);
        if (family.Response != ResponseKind.Ordered)
            return;
        var auxiliary = AuxiliaryParameters.For(family, model.Spec);
        double[] Values(double[] x) => auxiliary.Values(x.AsSpan(model.Spec.Shape.Fixed.Length, auxiliary.Count));
        (Thresholds, thresholdSlopes) = (Values(model.Estimates), UserScale.Jacobian(Values, model.Estimates, model.Covariance));
    }

    /// <summary>On the internal scale; empty unless the response is ordered.</summary>
    public double[] Thresholds { get; } = [];

    /// <summary>The distribution of the loaded row's response, given η.</summary>
    public RowDistribution Distribution => further.At(row.Source.Rows, row.Source.Row);

    /// <summary>The mean, or P(Y ≤ category), at the row's η or averaged over the population.</summary>
    public Predicted At(int category, bool averaged)
    {
        bool ordered = Thresholds.Length > 0;
        double[] gradient = new double[model.Estimates.Length];
        if (ordered && (category < 0 || category >= Thresholds.Length))
            return new Predicted(category < 0 ? 0 : 1, gradient, 0);
        double sign = ordered ? -1 : 1, start = (ordered ? Thresholds[category] : 0) + sign * row.Eta, value = 0, slope = 0, variance = 0;
        RowDistribution response = Distribution;
        double byLogDispersion = 0;
        int levels = averaged ? component.Length : 0;
        for (int l = 0; l < levels; l++)
            variance += model.Levels[l].Effects.NormalVariance(row.Z(l));
        do
        {
            double weight = 1, shift = 0;
            for (int l = 0; l < levels; l++)
            {
                weight *= model.Levels[l].Effects.Weights[component[l]];
                shift += Dense.Dot(row.Z(l), model.Levels[l].Effects.Means[component[l]]);
            }

            (double mean, double rate, double curvature) = response.MeanOver(start + sign * shift, Math.Max(variance, 0));
            if (response.IsTruncated)
            {
                RowDistribution moved = response with { Dispersion = response.Dispersion * (1 + DispersionStep) };
                byLogDispersion += weight * (moved.MeanOver(start + shift, Math.Max(variance, 0)).Mean - mean) / DispersionStep;
            }

            (value, slope) = (value + weight * mean, slope + weight * rate);
            for (int l = 0; l < levels && weight > 0; l++)
            {
                (EffectMixture effects, int first, EffectMixture[] slopes) = model.Levels[l];
                for (int i = 0, k = component[l]; i < slopes.Length; i++)
                {
                    gradient[first + i] += weight * (mean * slopes[i].Weights[k] / effects.Weights[k]
                        + sign * rate * Dense.Dot(row.Z(l), slopes[i].Means[k]) + curvature / 2 * slopes[i].NormalVariance(row.Z(l)));
                }
            }
        }
        while (Advance(levels));
        for (int i = 0; i < gradient.Length; i++)
            gradient[i] += slope * (sign * row.Gradient[i] + (ordered ? thresholdSlopes[category][i] : 0));
        if (response.Zeros != ZeroKind.None)
            further.AddGradient(row.Source.Rows, row.Source.Row, byLogDispersion, -response.Zero * value, gradient);
        return new Predicted(value, gradient, sign * slope);
    }

    public double StandardError(Predicted figure) =>
        double.Hypot(model.StandardError(figure.Gradient), figure.Slope * Math.Sqrt(row.Spread));

    private bool Advance(int levels)
    {
        for (int l = 0; l < levels; component[l++] = 0)
        {
            if (++component[l] < model.Levels[l].Effects.Weights.Length)
                return true;
        }

        return false;
    }
}
