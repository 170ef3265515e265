namespace GpuGlmm.Tests.HardModels;

/// <summary>Judges a fit of a <see cref="Sample"/> by its likelihood under brute force. No tolerance comes from the fit itself.</summary>
internal static class Verdict
{
    /// <summary>The error of the log-likelihood that the automatic choice of points aims to stay below.</summary>
    public const double PromisedError = 0.1;

    /// <summary>
    /// A parameter is moved by this many standard errors, so the maximum is within half of that if neither way is uphill.
    /// </summary>
    private const double Move = 0.2;

    public static void HasNoFalseAlarm(GlmmFit fit) => Assert.True(
        fit.Converged && !fit.Warnings.Any(warning => warning.Code is "separation" or "convergence"), Describe(fit));

    /// <summary>Checks the log-likelihood and its stated error, and returns the true one.</summary>
    public static double HasTrueLikelihood(Sample sample, GlmmFit fit, Effects effects = Effects.Intercept) =>
        HasTrueLikelihood(fit, sample.Exact(fit, effects));

    /// <summary>Checks the log-likelihood, and the estimates and their standard errors by a <see cref="Judgement"/>.</summary>
    public static double IsExact(GlmmFit fit, Func<double[], double> exact)
    {
        var judgement = Judgement.Of(fit, exact);
        Assert.True(judgement.Shift < 0.1 && Math.Abs(judgement.Ratio - 1) < 0.05, $"{judgement}\n{Describe(fit)}");
        return HasTrueLikelihood(fit, exact(Judgement.Values(fit)));
    }

    /// <summary>Checks the log-likelihood, and that no parameter with a standard error can be moved uphill.</summary>
    public static double IsMaximum(Sample sample, GlmmFit fit, Effects effects = Effects.Intercept)
    {
        double top = HasTrueLikelihood(sample, fit, effects);
        Coefficient[] found = Judgement.Estimates(fit);
        foreach (Coefficient moved in found.Where(c => c.StandardError is not null))
        {
            double At(double errors) =>
                sample.Exact([.. found.Select(c => (c.Estimate ?? 0) + (ReferenceEquals(c, moved) ? errors * c.StandardError.Value : 0))],
                    effects);

            // Near ±1 a correlation's standard error is no measure of distance, so it may gain what half a move from the top would.
            double gain = Math.Max(At(-Move), At(Move)) - top;
            bool correlation = fit.Random[0].Correlations.Contains(moved);
            Assert.True(gain < (correlation ? Move * Move / 8 : 1e-5), $"Moving {moved.Name} gains {gain}.\n{Describe(fit)}");
        }

        return top;
    }

    public static string Describe(GlmmFit fit) => $"{string.Join('\n', fit.Warnings)}\n{fit.Summary()}";

    private static double HasTrueLikelihood(GlmmFit fit, double exact)
    {
        HasNoFalseAlarm(fit);
        double error = Math.Abs(exact - fit.LogLikelihood);
        Assert.True(
            error < PromisedError && (error < 0.002 || error < 2 * fit.Quadrature.Error),
            $"The true log-likelihood is {exact}, and the stated error {fit.Quadrature.Error}.\n{Describe(fit)}");
        return exact;
    }
}
