using System.Globalization;
using System.Text;
using GpuGlmm.Inference;
using GpuGlmm.Tables;
using static GpuGlmm.Reports.TextTable;

namespace GpuGlmm.Reports;

/// <summary>A fit as a page of text.</summary>
internal static class SummaryReport
{
    public static string Write(GlmmFit fit, FitExtras extras = FitExtras.None)
    {
        var text = new StringBuilder(Heading(fit)).Append('\n');
        foreach (string[] fact in Facts(fit))
            Line(text, fact[0], fact[1]);
        text.Append('\n').Append(Criteria(fit));
        TitledTable?[] tables =
        [
            FitTables.RandomEffects(fit), .. ClassReport.Tables(fit), MarginalReport.Table(fit),
            FitTables.FixedEffects(fit), FitTables.Ratios(fit),
            FitTables.JointTests(fit), FitTables.Thresholds(fit), FitTables.Zeros(fit), FitTables.Dispersion(fit),
            FitTables.Overdispersion(fit),
        ];
        foreach (TitledTable? table in tables)
            text.Append(table);
        foreach (TitledTable? table in extras.HasFlag(FitExtras.VarianceMeasures) ? VarianceReport.Tables(fit) : [])
            text.Append(table);
        if (extras.HasFlag(FitExtras.Covariance))
            text.Append(CovarianceReport.Variances(fit)).Append(CovarianceReport.Matrix(fit.Covariance()));
        return text.Append(CultureInfo.InvariantCulture,
            $"\n{fit.Trace.Count} iterations on {fit.Device}: "
            + $"{fit.ReadTime.TotalSeconds:F2} s to read, {fit.FitTime.TotalSeconds:F2} s to fit.\n").ToString();
    }

    public static string Heading(GlmmFit fit) =>
        fit.Family.Model.Kind + (fit.Random.Count > 0 ? " mixed model" : " model")
        + (fit.Converged ? $", fitted by {Criterion(fit)}" : ", NOT CONVERGED");

    /// <summary>What was fitted and how, as pairs of a label and a value.</summary>
    public static List<string[]> Facts(GlmmFit fit)
    {
        string rows = Rows(fit.Observations, fit.IncompleteRows, fit.Missing);
        List<string[]> facts = [["Formula", fit.Formula], ["Family", fit.Family.ToString()], ["Rows", rows]];
        if (fit.Model.Spec.Zero is { } zero)
            facts.Insert(facts.Count - 1, ["Zeros", $"{Formulas.FurtherTexts.Describe(fit.Model.Spec.Shape.Zeros)}, {zero.Formula}"]);
        if (fit.Model.Spec.Dispersion is { } dispersion)
            facts.Insert(facts.Count - 1, ["Dispersion", dispersion.Formula]);
        if (fit.Thresholds.Count == 0 && fit.Model.Spec.Response.Categories is [string failure, string success])
            facts.Insert(2, ["Success", $"{SafeText.Quote(success)}, as against {SafeText.Quote(failure)}"]);
        if (fit.LogPosterior is not null)
            facts.Add(["Prior", $"Wishart, so the estimates are the posterior mode; log posterior {Fixed(fit.LogPosterior, 3)}"]);
        if (UsesQuadrature(fit))
            facts.Add(["Quadrature", Quadrature(fit)]);
        if (fit.Quadrature.Crossed is not null)
            facts.Add(["Crossed", CrossedReport.Sentence(fit)]);
        if (Survey(fit) is [_, ..] survey)
            facts.Add(["Survey", string.Join("; ", survey)]);
        facts.Add(["Intervals", $"{Percent(fit.ConfidenceLevel)}, {Method(fit)}"]);
        return facts;
    }

    /// <summary>The title of an axis of effects, with the scale that they are on.</summary>
    public static string OnScale(GlmmFit fit, string title) => fit.Family.Model.Scale is { } scale ? $"{title} ({scale} scale)" : title;

    /// <summary>The family and link, with any formulas for the zeros and the dispersion.</summary>
    public static string Distribution(GlmmFit fit) => fit.Family
        + (fit.Model.Spec.Zero is { } zero ? $", {Formulas.FurtherTexts.Describe(fit.Model.Spec.Shape.Zeros)} {zero.Formula}" : "")
        + (fit.Model.Spec.Dispersion is { } dispersion ? $", dispersion {dispersion.Formula}" : "");

    public static TextTable Criteria(GlmmFit fit)
    {
        var criteria = new TextTable(0, "logLik", "AIC", "BIC", "parameters");
        criteria.Add(Fixed(fit.LogLikelihood, 3), Fixed(fit.Aic, 2), Fixed(fit.Bic, 2), Count(fit.Parameters));
        return criteria;
    }

    public static bool UsesQuadrature(GlmmFit fit) => fit.Quadrature.Points.Count > 0 && fit.Random.Any(level => level.Classes.Count == 0);

    /// <summary>A rule's points at the levels whose effects are normal.</summary>
    public static int[] NormalPoints(GlmmFit fit, IReadOnlyList<int> rule) => [.. rule.Where((_, l) => fit.Random[l].Classes.Count == 0)];

    public static void Line(StringBuilder text, string label, string value) =>
        text.Append("  ").Append(label.PadRight(12)).Append(SafeText.Terminal(value)).Append('\n');

    public static string Rows(long used, long dropped, IReadOnlyDictionary<string, long> missing) => Count(used) + (dropped == 0 ? "" :
        $" ({Count(dropped)} dropped for missing values: {string.Join(", ", missing.Select(m => $"{Count(m.Value)} in {m.Key}"))})");

    private static string Method(GlmmFit fit) => fit.Intervals switch
    {
        IntervalMethod.Profile => "profile likelihood",
        IntervalMethod.Bootstrap => $"percentiles of {Count(fit.BootstrapReplicates)} parametric bootstrap replicates",
        _ when fit.Model.CovarianceSlopes is not null => "Wald, with Satterthwaite's degrees of freedom",
        _ when Satterthwaite.Clusters(fit) is < Satterthwaite.FewClusters and long clusters =>
            $"Wald; with {clusters} clusters, consider {OptionName.Satterthwaite.Flag}",
        _ => "Wald",
    };

    private static List<string> Survey(GlmmFit fit)
    {
        List<string> parts = [];
        if (fit.Model.Spec.Survey is not { } survey)
            return parts;
        if (survey.RowsSampled)
            parts.Add($"rows weighted by {fit.Model.Spec.Response.Weights}");
        if (survey.Scaling != WeightScaling.None)
            parts.Add($"inner weights scaled to the {(survey.Scaling == WeightScaling.Size ? "sample" : "effective")} size");
        if (fit.Strata is { } strata)
            parts.Add($"{Count(strata)} strata of {survey.Strata}");
        return parts;
    }

    private static string Criterion(GlmmFit fit) =>
        (fit.LogPosterior is null ? "" : "penalised ") + (fit.Reml ? "REML" : "maximum likelihood");

    private static string Quadrature(GlmmFit fit)
    {
        QuadratureSummary rule = fit.Quadrature;
        string error = rule.Error switch { null => "unknown", < 5e-4 => "below 0.001", _ => "about " + Fixed(rule.Error, 3) };
        int[] normal = NormalPoints(fit, rule.Points);
        string points = normal.Max() == 1 ? "1 point (Laplace)" : string.Join(" x ", normal) + " points";
        return $"{(rule.Kind == QuadratureKind.Adaptive ? "adaptive" : "ordinary")}, {points}; error in logLik {error}";
    }

    public static string[] Titles(GlmmFit fit) => Titles(fit.ConfidenceLevel);

    public static string[] Titles(double level) => ["Estimate", "SE", Percent((1 - level) / 2), Percent((1 + level) / 2)];

    public static string[] Cells(Coefficient c) => [Figure(c.Estimate), Figure(c.StandardError), Figure(c.Lower), Figure(c.Upper)];
}
