using GpuGlmm.Numerics;
using GpuGlmm.Tables;

namespace GpuGlmm.Inference;

/// <summary>A figure that a hypothesis sets to zero, with its gradient in ψ.</summary>
internal sealed record Contrast(string Name, double Value, double[] Gradient);

/// <summary>Tests hypotheses that are written in the names of a fit's estimates.</summary>
internal static class LinearHypotheses
{
    /// <summary>A form follows from earlier ones if they leave less than this share of its length.</summary>
    private const double Redundant = 1e-10;

    public static HypothesisTest Test(GlmmFit fit, IReadOnlyList<string> hypotheses, double level)
    {
        if (hypotheses.Count == 0)
            throw new GlmmException("There is no hypothesis to test. Write one such as \"x1 - x2 = 0\".");
        List<(Quantity Quantity, Coefficient Coefficient)> all = Quantity.All(fit);
        List<string> names = all.ConvertAll(one => one.Quantity.Label(fit, one.Coefficient));
        List<(string Text, double[] Form)> forms = [.. hypotheses.SelectMany(text => Read(fit, text, names))];
        int[] used = [.. Enumerable.Range(0, all.Count).Where(i => forms.Exists(one => one.Form[i] != 0))];
        foreach (int i in used.Where(i => all[i].Coefficient.StandardError is null))
        {
            throw new GlmmException($"{SafeText.Quote(names[i])} can't be tested, because "
                + (all[i].Coefficient.Estimate is null ? "it has no estimate." : "it has no standard error."));
        }

        double[][] gradients = Dense.Transpose(ReportedValues.Gradients(fit, Array.ConvertAll(used, i => all[i].Quantity)));
        double[] values = Array.ConvertAll(used, i => all[i].Coefficient.Estimate!.Value);
        List<Contrast> contrasts = forms.ConvertAll(one =>
        {
            double[] weights = Array.ConvertAll(used, i => one.Form[i]);
            return new Contrast(one.Text, Dense.Dot(weights, values) + one.Form[^1], Dense.Multiply(gradients, weights));
        });
        HypothesisTest test = Of(fit, contrasts, [.. Independent(forms).Select(i => contrasts[i])], level);
        return !used.Any(i => all[i].Quantity.Kind == QuantityKind.Sd) ? test : test with
        {
            Warnings = [.. test.Warnings, new FitWarning("boundary", "A Wald test of an SD is rough, and not valid at all for an SD of "
                + "zero. To test that, compare the fits with and without the effect.")],
        };
    }

    /// <summary>The test of each contrast, and the joint test of some that are linearly independent.</summary>
    public static HypothesisTest Of(GlmmFit fit, IEnumerable<Contrast> contrasts, Contrast[] independent, double level)
    {
        TermTest joint = Wald.Joint(fit, "all", independent);
        return new HypothesisTest([.. contrasts.Select(contrast => Wald.Estimate(fit.Model, contrast, level))], joint, level)
        {
            Warnings = [.. fit.Doubts(), .. joint.Statistic is not null ? Array.Empty<FitWarning>()
                : [new FitWarning("no-test", "There is no joint test, because the estimates' covariance is singular. "
                    + "Robust standard errors need more clusters than hypotheses.")]],
        };
    }

    /// <summary>The name of a term with several coefficients stands for the hypotheses that each of them is zero.</summary>
    private static IEnumerable<(string, double[])> Read(GlmmFit fit, string text, List<string> names) =>
        !names.Contains(text.Trim()) && Array.Find(fit.Model.Spec.Terms, term => term.Label == text.Trim()) is { Columns: [_, ..] } whole
            ? whole.Columns.Select(column => fit.Model.Spec.FixedNames()[column])
                .Select(name => ($"{name} = 0", Dense.Basis(names.Count + 1, names.IndexOf(name))))
            : new HypothesisParser(text, names).Parse();

    /// <summary>The positions of the forms that do not follow from earlier ones, by Gram and Schmidt's method on their weights.</summary>
    private static IEnumerable<int> Independent(List<(string Text, double[] Form)> forms)
    {
        static double Length(double[] form) => Math.Sqrt(Dense.Dot(form.AsSpan(..^1), form));
        var basis = new List<double[]>();
        foreach ((int i, (string text, double[] form)) in forms.Index())
        {
            double[] rest = basis.Aggregate(form, (left, axis) => Dense.Add(left, axis, -Dense.Dot(axis.AsSpan(..^1), left)));
            if (Length(rest) > Redundant * Length(form))
            {
                basis.Add(Dense.Scale(rest, 1 / Length(rest)));
                yield return i;
            }
            else if (Math.Abs(rest[^1]) > Redundant * (Math.Abs(form[^1]) + Length(form) * basis.Sum(axis => Math.Abs(axis[^1]))))
                throw new GlmmException($"The hypothesis {SafeText.Quote(text)} contradicts those before it.");
        }
    }
}
