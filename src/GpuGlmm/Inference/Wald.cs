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
        GlmmFit withIntervals = Quantity.Map(fit, (quantity, c) => Interval(quantity.Kind, c, z));
        return withIntervals with { ConfidenceLevel = level, Terms = Terms(fit, fixedCovariance) };
    }

    public static double? Statistic(Coefficient c) => c.StandardError > 0 ? c.Estimate / c.StandardError : null;

    public static double? PValue(Coefficient c) => Statistic(c) is { } z ? ChiSquare.Tail(z * z, 1) : null;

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

        // The clusters' scores sum to zero, so a robust covariance has a rank below their number.
        long rank = !fit.Robust ? long.MaxValue : (fit.Random.Count > 0 ? fit.Random[^1].Units : fit.Observations) - 1;
        return Array.ConvertAll(spec.Terms, term =>
        {
            int[] columns = term.Columns;
            int df = columns.Length;
            Cholesky? spread = df == 0 || df > rank
                ? null
                : Cholesky.Of(Dense.Matrix(df, df, (i, j) => covariance[columns[i]][columns[j]]));
            double[] tested = new double[df];
            for (int i = 0; i < df; i++)
                tested[i] = values[columns[i]];
            return new TermTest(term.Label, df, Finite(spread?.Norm(tested) ?? double.NaN));
        });
    }
}
