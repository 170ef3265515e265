using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>The coefficients of a result as functions of a <see cref="FittedModel"/>, which a saved model has without its rows.</summary>
internal sealed class ReportedValues(FittedModel model, FamilyModel family)
{
    private readonly double[] auxiliary = model.Auxiliary(family);
    private readonly double[][][] covariances = [.. Enumerable.Range(0, model.Levels.Length).Select(model.EffectCovariance)];

    /// <summary>NaN for a column that was dropped.</summary>
    public double Of(Quantity quantity)
    {
        (QuantityKind kind, int i, int l, int k) = quantity;
        return kind switch
        {
            QuantityKind.Fixed => model.Spec.Coefficients[i] is { Aliased: false, Column: var column }
                ? Dense.Dot(model.Spec.FixedMap[column], model.Estimates) : double.NaN,
            QuantityKind.Threshold => auxiliary[i] + Dense.Dot(model.Spec.ThresholdShift, model.Estimates),
            QuantityKind.Dispersion => auxiliary[0],
            QuantityKind.LogDispersion => Further(model.Spec.Dispersion!, i, model.Spec.FixedMap.Length),
            QuantityKind.Zero =>
                Further(model.Spec.Zero!, i, new FurtherPredictors(family, model.Spec.Shape, model.Estimates).FirstZero),
            QuantityKind.Sd => UserScale.Sds(covariances[l])[i],
            QuantityKind.Correlation => UserScale.Correlations(covariances[l])[i],
            QuantityKind.Probability => model.Levels[l].Effects.Weights[k],
            QuantityKind.Location => Dense.Dot(model.Spec.Levels[l].Map[i], model.Levels[l].Effects.Means[k]),
            _ => throw new ArgumentOutOfRangeException(nameof(quantity)),
        };
    }

    private double Further(PredictorSpec spec, int index, int firstParameter) =>
        spec.Coefficients[index] is { Aliased: false } c ? Dense.Dot(spec.Map[c.Column],
            model.Estimates.AsSpan(firstParameter)) : double.NaN;

    /// <summary>The gradient in ψ of each of some coefficients of a fit.</summary>
    public static double[][] Gradients(GlmmFit fit, IReadOnlyList<Quantity> quantities)
    {
        // The fixed effects may be thousands, and are linear in ψ.
        Quantity[] others = [.. quantities.Where(quantity => quantity.Kind != QuantityKind.Fixed)];
        var differenced = new Queue<double[]>(
            others.Length == 0 ? [] : fit.Model.Gradients(moved => [.. others.Select(new ReportedValues(moved, fit.Family.Model).Of)]));
        return [.. quantities.Select(quantity => quantity.Kind != QuantityKind.Fixed ? differenced.Dequeue()
            : fit.Model.Spec.Coefficients[quantity.Index] is { Aliased: false } c ? fit.Model.FixedGradient(c.Column)
            : new double[fit.Model.Estimates.Length])];
    }
}
