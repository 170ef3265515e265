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
        var measures = new VarianceMeasures
        {
            MedianRatios = fit.RatioName is null ? [] : [.. Enumerable.Range(0, fit.Random.Count)
                .Where(l => fit.Random[l].Classes.Count == 0).Select(l => MedianRatio(fit, l, moments, z))],
        };
        if (fit.Model.Spec.Dispersion is not null)
            return measures with { Note = "With a dispersion formula the rows differ in variance, so there is no ICC or R-squared." };

        double levels = Reported(fit, fit.Model, moments).Sum();
        double? total = fit.FixedVariance + levels + Residual(fit.Model, family, moments);
        return measures with
        {
            IntraclassCorrelations = Correlations(fit, moments, z),
            MarginalR2 = fit.FixedVariance / total,
            ConditionalR2 = (fit.FixedVariance + levels) / total,
            Note = fit.FixedVariance is null ? $"R-squared needs the spread of the fixed effects, which this fit lacks. {refit}"
                : fit.Model.Spec.Zero is not null ? "These figures describe the family's own part of the model, without its extra zeros."
                : null,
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

    /// <summary>A variance on its boundary has no standard error, and then neither has a figure that rests on it alone.</summary>
    private static bool HasError(RandomLevel level) => level.Sds.Any(sd => sd.StandardError is not null);

    /// <summary>Each level's v, which is exactly zero where the fit reports its SDs as zero.</summary>
    private static double[] Reported(GlmmFit fit, FittedModel model, RowMoments moments) =>
        [.. Variances(model, moments).Select((v, l) => fit.Random[l].Sds.All(sd => sd.Estimate == 0) ? 0 : v)];

    private static Coefficient[] Correlations(GlmmFit fit, RowMoments moments, double z)
    {
        DesignSpec spec = fit.Model.Spec;
        double[] At(FittedModel model)
        {
            double[] variances = Reported(fit, model, moments);
            double total = variances.Sum() + Residual(model, fit.Family.Model, moments);
            return [.. variances.Select((_, l) => spec.SharedWith(l).Sum(k => variances[k]) / total)];
        }

        double[] values = At(fit.Model), errors = fit.Model.StandardErrors(At);
        double? Error(int l) => spec.SharedWith(l).Any(k => HasError(fit.Random[k])) ? Wald.Finite(errors[l]) : null;
        return [.. fit.Random.Select((level, l) =>
            Wald.Interval(QuantityKind.Probability, new Coefficient(level.Group, Wald.Finite(values[l]), Error(l)), z))];
    }

    private static Coefficient MedianRatio(GlmmFit fit, int l, RowMoments moments, double z)
    {
        bool known = HasError(fit.Random[l]);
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
