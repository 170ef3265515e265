using GpuGlmm.Design;
using GpuGlmm.Estimation;
using GpuGlmm.Numerics;

namespace GpuGlmm.Inference;

/// <summary>
/// Intervals and tests from the standard errors. An interval is symmetric on a scale without bounds: the log of an SD or a dispersion,
/// atanh of a correlation, and the logit of a probability.
/// </summary>
internal static class Wald
{
    /// <summary>The fit with an interval for every coefficient, and a test for every term.</summary>
    public static GlmmFit Apply(GlmmFit fit, double level, double[][] fixedCovariance)
    {
        double z = ChiSquare.NormalBound(level);
        GlmmFit withIntervals = Quantity.Map(fit, (quantity, c) =>
            fit.Model.CovarianceSlopes is not null && quantity.Kind == QuantityKind.Fixed && c.StandardError is not null
                ? Student(fit.Model, c, fit.Model.FixedGradient(fit.Model.Spec.Coefficients[quantity.Index].Column), level)
                : Interval(quantity.Kind, c, z));
        return withIntervals with { ConfidenceLevel = level, Terms = Terms(fit, fixedCovariance) };
    }

    public static double? Statistic(Coefficient c) => c.StandardError > 0 ? c.Estimate / c.StandardError : null;

    public static double? PValue(Coefficient c) => Statistic(c) is not { } z ? null
        : c.Df is { } df ? FDistribution.Tail(z * z, 1, df)
        : ChiSquare.Tail(z * z, 1);

    /// <summary>A figure with its standard error and a symmetric interval.</summary>
    public static Coefficient Estimate(FittedModel model, Contrast contrast, double level)
    {
        var c = new Coefficient(contrast.Name, Finite(contrast.Value), Finite(model.StandardError(contrast.Gradient)));
        return HasDf(model, contrast) && c.StandardError > 0
            ? Student(model, c, contrast.Gradient, level)
            : Interval(QuantityKind.Fixed, c, ChiSquare.NormalBound(level));
    }

    /// <summary>The test that some linearly independent figures are all zero.</summary>
    public static TermTest Joint(GlmmFit fit, string name, Contrast[] contrasts)
    {
        double[][] gradients = Array.ConvertAll(contrasts, contrast => contrast.Gradient);
        TermTest test = Joint(fit, name, Array.ConvertAll(contrasts, one => one.Value), Dense.Sandwich(gradients, fit.Model.Covariance));
        return Array.TrueForAll(contrasts, contrast => HasDf(fit.Model, contrast)) ? WithDf(fit.Model, test, gradients) : test;
    }

    /// <summary>exp of a coefficient and of its limits, with the delta method's standard error.</summary>
    public static Coefficient Exponentiate(Coefficient c)
    {
        static double? Exp(double? value) => Finite(Math.Exp(value ?? double.NaN));
        double? ratio = Exp(c.Estimate);
        return new Coefficient(c.Name, ratio, Finite(ratio * c.StandardError ?? double.NaN)) { Lower = Exp(c.Lower), Upper = Exp(c.Upper) };
    }

    public static double? Finite(double value) => double.IsFinite(value) ? value : null;

    public static Coefficient Interval(QuantityKind kind, Coefficient c, double z)
    {
        if (c is not { Estimate: { } value, StandardError: { } se })
            return c;
        double? Limit(double step) => Finite(kind switch
        {
            QuantityKind.Sd or QuantityKind.Dispersion => value * Math.Exp(step / value),
            QuantityKind.Correlation => Math.Tanh(Math.Atanh(value) + step / (1 - value * value)),
            QuantityKind.Probability => 1 / (1 + (1 - value) / value * Math.Exp(-step / (value * (1 - value)))),
            _ => value + step,
        });
        return c with { Lower = Limit(-z * se), Upper = Limit(z * se) };
    }

    private static TermTest[] Terms(GlmmFit fit, double[][] covariance)
    {
        DesignSpec spec = fit.Model.Spec;
        double[] values = Dense.Multiply(spec.FixedMap, fit.Model.Estimates);
        return Array.ConvertAll(spec.Terms, term =>
        {
            int[] columns = term.Columns;
            double[][] spread = Dense.Matrix(columns.Length, columns.Length, (i, j) => covariance[columns[i]][columns[j]]);
            TermTest test = Joint(fit, term.Label, Array.ConvertAll(columns, column => values[column]), spread);
            return fit.Model.CovarianceSlopes is null ? test : WithDf(fit.Model, test, Array.ConvertAll(columns, fit.Model.FixedGradient));
        });
    }

    private static TermTest Joint(GlmmFit fit, string name, double[] values, double[][] covariance)
    {
        // The clusters' scores sum to zero in each stratum, which limits the rank of a robust covariance.
        long rank = !fit.Robust ? long.MaxValue : (fit.Random.Count > 0 ? fit.Random[^1].Units : fit.Observations) - (fit.Strata ?? 1);
        Cholesky? spread = values.Length == 0 || values.Length > rank ? null : Cholesky.Of(covariance);
        return new TermTest(name, values.Length, Finite(spread?.Norm(values) ?? double.NaN));
    }

    /// <summary>Only the fixed effects have t tests.</summary>
    private static bool HasDf(FittedModel model, Contrast contrast) =>
        model.CovarianceSlopes is not null && !contrast.Gradient.AsSpan(model.Spec.FixedMap.Length).ContainsAnyExcept(0);

    private static Coefficient Student(FittedModel model, Coefficient c, double[] gradient, double level)
    {
        double df = Satterthwaite.Df(model, gradient);
        return Interval(QuantityKind.Fixed, c with { Df = Finite(df) }, FDistribution.StudentBound(level, df));
    }

    private static TermTest WithDf(FittedModel model, TermTest test, double[][] gradients) =>
        test.Statistic is null ? test : test with { DenominatorDf = Finite(Satterthwaite.Df(model, gradients)) };
}
