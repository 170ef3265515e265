using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Formulas;
using GpuGlmm.Inference;
using GpuGlmm.Kernels.Families;
using GpuGlmm.MeasurementError;
using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm;

/// <summary>Linear regression on predictors that are measured with errors of known size.</summary>
public static class ErrorsInVariables
{
    /// <summary>Fits Y = xβ + e, where X = x + u is observed in place of x.</summary>
    /// <param name="formula">A formula without random effects, such as <c>y ~ x + z</c>.</param>
    /// <param name="data">Independent rows.</param>
    /// <param name="options">The covariance of u, and the estimator.</param>
    /// <param name="cancellation">Stops the fit with an <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="GlmmException">The input cannot be used, or the errors leave the predictors no variation of their own.</exception>
    public static EivFit Fit(string formula, Table data, EivOptions options, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(formula);
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(options);
        FitOptions.CheckLevel(options.ConfidenceLevel);
        if (options.FullerAlpha is not (null or (>= 0 and < double.PositiveInfinity)))
            throw new GlmmException("Fuller's alpha must be a number from zero, usually 1 to 4.");
        var parsed = Formula.Parse(formula, name => data.ColumnNames.Contains(name));
        if (parsed.Groupings.Count > 0)
            throw new GlmmException(
                $"Errors in variables are for independent rows. Remove the random effects of {parsed.Groupings[0].Name}.");

        var reading = new DesignOptions(ResponseKind.Real, "gaussian") { DeclaredLevels = data.DeclaredLevels };
        Frame frame = data.Load(ModelDesign.Requests(parsed, reading), cancellation: cancellation);
        var design = ModelDesign.Build(parsed, frame, reading, cancellation);
        var errors = KnownErrors.Of(options, parsed, design);
        var correction = new Correction(new LeastSquares(design, cancellation), errors, design.Spec.FixedMap);
        CorrectedRegression result = correction.At(options.FullerAlpha is { } alpha ? correction.FullerMultiple(alpha) : 1);
        if (options.FullerAlpha is not null)
            result = result with { Variance = Math.Max(0, result.Variance) };

        double z = ChiSquare.NormalBound(options.ConfidenceLevel);
        Coefficient Estimate(string name, double value, double? error) =>
            Wald.Interval(QuantityKind.Fixed, new Coefficient(name, value, error), z);
        Coefficient[] Table(CorrectedRegression fit) => Array.ConvertAll(design.Spec.Coefficients, c => c.Aliased
            ? new Coefficient(c.Name, null, null)
            : Estimate(c.Name, fit.Coefficients[c.Column], fit.StandardErrors[c.Column]));
        Coefficient variance = Estimate("Model variance", result.Variance, result.Variance > 0 ? result.VarianceError : null);
        return new EivFit
        {
            Formula = parsed.Text,
            FullerAlpha = options.FullerAlpha,
            ConfidenceLevel = options.ConfidenceLevel,
            Observations = design.Rows.Count,
            IncompleteRows = design.Selection.Incomplete,
            Missing = design.Selection.Missing.ToDictionary(missing => missing.Column, missing => missing.Rows).AsReadOnly(),
            Corrected = Table(result),
            Naive = Table(correction.At(0)),
            ModelVariance = variance.Lower < 0 ? variance with { Lower = 0 } : variance,
            Predictors = [.. errors.Predictors.Select((x, p) => new EivPredictor(
                x.Name, errors.Covariance[p][p], 1 - errors.Covariance[p][p] / x.Variance,
                TrueValues(errors, p, result, design.Selection)))],
            Warnings = [.. frame.Warnings, .. Warnings(correction, result, design.Rows.Count, options), .. design.Warnings],
        };
    }

    /// <summary>Edwards's equation 2.8 as X + v β'Σ / (σ² + β'Σβ), which needs no inverse of Σ and so allows exact columns.</summary>
    private static double[] TrueValues(KnownErrors errors, int predictor, CorrectedRegression fit, RowSelection selection)
    {
        double[] beta = Array.ConvertAll(errors.Predictors, x => fit.Coefficients[x.Column]);
        double[] pull = Dense.Multiply(errors.Covariance, beta);
        double gain = pull[predictor] / (Math.Max(0, fit.Variance) + Dense.Dot(beta, pull));
        double[] values = new double[selection.InputCount];
        Array.Fill(values, double.NaN);
        for (int row = 0; row < selection.Count; row++)
            values[selection.InputRow(row)] = errors.Predictors[predictor].Values[row] + gain * fit.Residuals[row];
        return values;
    }

    private static IEnumerable<FitWarning> Warnings(Correction correction, CorrectedRegression fit, int rows, EivOptions options)
    {
        if (correction.Root < 1)
        {
            yield return new FitWarning("negative-variance",
                (options.FullerAlpha is null
                    ? $"The model variance is negative ({Correction.Short(fit.Variance)}): "
                    : "Fuller's estimator corrected for less than the stated errors: ")
                + "the errors alone would scatter the response more than it is scattered. "
                + $"These data allow at most {Correction.Share(correction.Root)} of the stated error variances. "
                + "Either they are too large, or the sample is too small to show the model variance. Do not rely on the coefficients.");
        }

        // The observed variance along the weakest direction has a relative standard error of about √(2 / n).
        else if (1 - 1 / correction.PredictorRoot < 2 * Math.Sqrt(2.0 / rows))
        {
            yield return new FitWarning("weak-signal",
                "The predictors' variation beyond their stated errors is within two standard errors of "
                + "zero, so the correction is unstable and its intervals are rough."
                + (options.FullerAlpha is null ? " Fuller's estimator is steadier." : ""));
        }
    }
}
