using System.Text.Json;
using GpuGlmm.Design;
using GpuGlmm.Inference;
using GpuGlmm.Kernels.Families;

namespace GpuGlmm.Reports;

/// <summary>A fit as JSON. Scripts depend on these names, so fields are added but never renamed or removed.</summary>
internal static class JsonReport
{
    public const int FormatVersion = 1;

    public static string Write(GlmmFit fit, FitExtras extras = FitExtras.None) => JsonOutput.Document(json =>
    {
        json.WriteNumber("formatVersion", FormatVersion);
        json.WriteString("formula", fit.Formula);
        json.WriteString("family", fit.Family.Name);
        json.WriteString("link", fit.Family.Model.Link);
        DesignSpec spec = fit.Model.Spec;
        json.WriteString("zeroInflation", spec.Shape.Zeros == ZeroKind.Inflated ? spec.Zero!.Formula : null);
        json.WriteString("hurdle", spec.Shape.Zeros == ZeroKind.Hurdle ? spec.Zero!.Formula : null);
        json.WriteString("dispersionFormula", spec.Dispersion?.Formula);
        json.WriteBoolean("reml", fit.Reml);
        json.WriteBoolean("converged", fit.Converged);
        json.WriteNumber("iterations", fit.Trace.Count);
        WriteRows(json, fit.Observations, fit.IncompleteRows, fit.Missing);
        WriteCriteria(json, fit);
        json.Figure("logPosterior", fit.LogPosterior);
        json.WriteBoolean("robust", fit.Robust);
        json.Figure("level", fit.ConfidenceLevel);
        json.WriteString("intervals", Word(fit.Intervals));
        if (fit.BootstrapReplicates > 0)
            json.WriteNumber("replicates", fit.BootstrapReplicates);
        if (fit.Model.Spec.Survey is { } survey)
        {
            json.Object("survey", () =>
            {
                json.WriteBoolean("samplingWeights", survey.RowsSampled);
                json.WriteString("scaling", Word(survey.Scaling));
                json.Figure("strata", fit.Strata);
            });
        }

        json.Objects("fixed", fit.Fixed, coefficient => WriteTested(json, coefficient));
        json.WriteString("ratioName", fit.RatioName);
        json.Objects("ratios", fit.Ratios, ratio => Write(json, ratio));
        json.Objects("terms", fit.Terms, term =>
        {
            json.WriteString("term", term.Term);
            Write(json, term);
        });
        json.Objects("random", Enumerable.Range(0, fit.Random.Count), l => WriteLevel(json, fit, l));
        ClassReport.Candidates(json, fit);
        json.Figure("dispersion", fit.Dispersion?.Estimate);
        json.Figure("dispersionSe", fit.Dispersion?.StandardError);
        json.Figure("dispersionLower", fit.Dispersion?.Lower);
        json.Figure("dispersionUpper", fit.Dispersion?.Upper);
        json.Objects("zero", fit.Zero, coefficient => WriteTested(json, coefficient));
        json.Objects("logDispersion", fit.LogDispersion, coefficient => WriteTested(json, coefficient));
        json.Objects("marginalSd", fit.MarginalSds, sd => WriteValue(json, sd));
        json.Objects("thresholds", fit.Thresholds, threshold => Write(json, threshold));
        if (fit.Overdispersion is { } check)
        {
            json.Object("overdispersion", () =>
            {
                json.Figure("ratio", check.Ratio);
                json.Figure("chisq", check.Statistic);
                json.Figure("df", check.Df);
                json.Figure("p", check.PValue);
            });
        }

        if (extras.HasFlag(FitExtras.VarianceMeasures))
            VarianceReport.Write(json, fit.VarianceMeasures());
        if (extras.HasFlag(FitExtras.Covariance))
            CovarianceReport.Write(json, fit.Covariance());
        json.Object("quadrature", () =>
        {
            json.WriteString("kind", fit.Quadrature.Kind == QuadratureKind.Adaptive ? "adaptive" : "ordinary");
            json.Array("points", fit.Quadrature.Points, json.WriteNumberValue);
            json.Figure("error", fit.Quadrature.Error);
            json.Figure("shift", fit.Quadrature.Shift);
            if (fit.Quadrature.Crossed is not null)
                json.Object("crossed", () => CrossedReport.Write(json, fit));
        });
        json.WriteString("device", fit.Device);
        json.WriteNumber("passes", fit.Evaluations);
        json.Object("seconds", () =>
        {
            json.Figure("read", fit.ReadTime.TotalSeconds);
            json.Figure("fit", fit.FitTime.TotalSeconds);
        });
        json.Warnings(fit.Warnings);
    });

    public static string Word(Enum choice) => choice.ToString().ToLowerInvariant();

    public static void Write(Utf8JsonWriter json, TermTest test)
    {
        json.WriteNumber("df", test.Df);
        json.Figure("chisq", test.Statistic);
        if (test.DenominatorDf is not null)
        {
            json.Figure("f", test.Statistic / test.Df);
            json.Figure("denominatorDf", test.DenominatorDf);
        }

        json.Figure("p", test.PValue);
    }

    public static void WriteCriteria(Utf8JsonWriter json, GlmmFit fit)
    {
        json.WriteNumber("parameters", fit.Parameters);
        json.Figure("logLik", fit.LogLikelihood);
        json.Figure("aic", fit.Aic);
        json.Figure("bic", fit.Bic);
    }

    public static void WriteRows(Utf8JsonWriter json, long used, long dropped, IReadOnlyDictionary<string, long> missing)
    {
        json.WriteNumber("nobs", used);
        json.WriteNumber("incompleteRows", dropped);
        json.Object("missing", () =>
        {
            foreach ((string column, long rows) in missing)
                json.WriteNumber(column, rows);
        });
    }

    public static void WriteTested(Utf8JsonWriter json, Coefficient coefficient)
    {
        Write(json, coefficient);
        json.Figure("z", Wald.Statistic(coefficient));
        if (coefficient.Df is not null)
        {
            json.Figure("t", Wald.Statistic(coefficient));
            json.Figure("df", coefficient.Df);
        }

        json.Figure("p", Wald.PValue(coefficient));
    }

    public static void Write(Utf8JsonWriter json, Coefficient coefficient)
    {
        json.WriteString("name", coefficient.Name);
        json.Figure("estimate", coefficient.Estimate);
        json.Figure("se", coefficient.StandardError);
        json.Figure("lower", coefficient.Lower);
        json.Figure("upper", coefficient.Upper);
    }

    public static void Write(Utf8JsonWriter json, string name, IReadOnlyList<Coefficient> coefficients)
    {
        json.Array(name, coefficients, c => json.Figure(c.Estimate));
        json.Array(name + "Se", coefficients, c => json.Figure(c.StandardError));
        json.Array(name + "Lower", coefficients, c => json.Figure(c.Lower));
        json.Array(name + "Upper", coefficients, c => json.Figure(c.Upper));
    }

    private static void WriteValue(Utf8JsonWriter json, Coefficient coefficient)
    {
        json.WriteString("name", coefficient.Name);
        json.Figure("estimate", coefficient.Estimate);
    }

    private static void WriteLevel(Utf8JsonWriter json, GlmmFit fit, int l)
    {
        RandomLevel level = fit.Random[l];
        json.WriteString("group", level.Group);
        json.WriteNumber("units", level.Units);
        json.Array("terms", level.Sds, sd => json.WriteStringValue(sd.Name));
        Write(json, "sd", level.Sds);
        Write(json, "corr", level.Correlations);
        Write(json, "var", fit.Variances(l));
        Write(json, "cov", fit.Covariances(l));
        json.Figure("share", level.VarianceShare);
        json.Objects("marginalCorr", level.MarginalCorrelations, correlation => WriteValue(json, correlation));
        ClassReport.Classes(json, level);
    }
}
