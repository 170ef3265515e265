using GpuGlmm.Design;
using GpuGlmm.Kernels.Families;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>What the partition of the variance needs to know of the rows.</summary>
/// <param name="Response">The response's mean.</param>
/// <param name="Random">The mean of z z' over the distinct columns of Z.</param>
internal sealed record RowMoments(double Response, double[][] Random);

/// <summary>
/// Divides the variance of the latent response among the fixed effects (f), the levels (v) and the rows (r):
/// <code>
/// v_l = the mean of z'Σz over the rows      ICC_l = (v_l + the v of the levels around l) / (Σv + r)
/// marginal R² = f / (f + Σv + r)            conditional R² = (f + Σv) / (f + Σv + r)
/// </code>
/// </summary>
internal static class VariancePartition
{
    /// <summary>√2 times the upper quartile of the standard normal: the median of |a - b| for two such variables.</summary>
    private const double MedianGap = 0.9538725524089398;

    public static VarianceMeasures Of(GlmmFit fit)
    {
        FamilyModel family = fit.Family.Model;
        string refit = $"Refit it {OptionName.WithDetails}.";

        // The first release saved no moments, but random intercepts beside an error of the row's own need none.
        RowMoments? moments = fit.Model.Moments
            ?? (fit.Model.Spec.Shape.Random is [{ Value: DesignColumn.None }] && family.HasAdditiveError(singleTrials: true)
                ? new RowMoments(double.NaN, [[1]]) : null);
        if (moments is null)
            return new VarianceMeasures { Note = $"The model was saved by a release that did not keep what these figures need. {refit}" };

        double z = ChiSquare.NormalBound(fit.ConfidenceLevel);
        double[] Parts(FittedModel model) =>
            [.. Variances(model, moments).Select((v, l) => fit.Random[l].Sds.All(sd => sd.Estimate == 0) ? 0 : v)];
        double[] Correlations(FittedModel model)
        {
            double[] variances = Parts(model);
            double total = variances.Sum() + Residual(model, family, moments);
            return [.. variances.Select((_, l) => model.Spec.SharedWith(l).Sum(k => variances[k]) / total)];
        }

        // A variance on its boundary has no standard error, and then neither has a figure that rests on it alone.
        bool Known(RandomLevel level) => level.Sds.Any(sd => sd.StandardError is not null);
        double[] values = Correlations(fit.Model), errors = fit.Random.Count == 0 ? [] : fit.Model.StandardErrors(Correlations);
        double levels = Parts(fit.Model).Sum();
        double? total = fit.FixedVariance + levels + Residual(fit.Model, family, moments);
        return new VarianceMeasures
        {
            IntraclassCorrelations = [.. fit.Random.Select((level, l) => Wald.Interval(QuantityKind.Probability,
                new Coefficient(level.Group, Wald.Finite(values[l]),
                    fit.Model.Spec.SharedWith(l).Any(k => Known(fit.Random[k])) ? Wald.Finite(errors[l]) : null), z))],
            MedianRatios = fit.RatioName is null ? [] : [.. Enumerable.Range(0, fit.Random.Count)
                .Where(l => fit.Random[l].Classes.Count == 0).Select(l => MedianRatio(fit, l, moments, Known(fit.Random[l]), z))],
            MarginalR2 = fit.FixedVariance / total,
            ConditionalR2 = (fit.FixedVariance + levels) / total,
            Note = fit.FixedVariance is null ? $"R-squared needs the spread of the fixed effects, which this fit lacks. {refit}" : null,
        };
    }

    /// <summary>Each level's v.</summary>
    public static double[] Variances(FittedModel model, RowMoments moments) => [.. model.Levels.Select((level, l) =>
    {
        int[] columns = model.Spec.Shape.Levels[l].Columns;
        return level.Effects.TotalCovariance()
            .Select((row, j) => Dense.Dot(row, Array.ConvertAll(columns, k => moments.Random[columns[j]][k]))).Sum();
    })];

    /// <summary>r.</summary>
    public static double Residual(FittedModel model, FamilyModel family, RowMoments moments) =>
        family.LatentVariance(moments.Response, family.Dispersion is null ? 0 : model.Auxiliary(family)[0]);

    private static Coefficient MedianRatio(GlmmFit fit, int l, RowMoments moments, bool known, double z)
    {
        double[] Sd(FittedModel model) => [Math.Sqrt(Variances(model, moments)[l])];

        // A lone intercept's SD has an interval of its own, which may be from a profile or a bootstrap.
        Coefficient sd = fit.Random[l].Sds is [{ Name: MatrixLayout.Intercept } only] ? only : Wald.Interval(
            QuantityKind.Sd, new Coefficient("", Sd(fit.Model)[0], known ? Wald.Finite(fit.Model.StandardErrors(Sd)[0]) : null), z);
        return Wald.Exponentiate(new Coefficient(fit.Random[l].Group, MedianGap * sd.Estimate, MedianGap * sd.StandardError)
        {
            Lower = MedianGap * sd.Lower,
            Upper = MedianGap * sd.Upper,
        });
    }
}
